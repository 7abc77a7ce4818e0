// Correcting a mention. The corrections download as the file that `scain adapt` takes.
const NO_MENTION = "-";
const COLUMNS = "conversation,turn,speaker,word,text,start,end,sense,confidence,name,time,thread,context,correct";
const REACH = 120;
const corrections = new Map();

function placeOf(number, { start }) {
  const { conversation, first } = hooks.source();
  return [conversation, first + number, start];
}

const keyOf = (number, mark) => JSON.stringify(placeOf(number, mark));
const correctionOf = (number, mark) => corrections.get(keyOf(number, mark))?.at(-1);

function correct(number, mark, sense) {
  const { speaker, name, time, thread, text } = shown.view.turns[number];
  const [[conversation, turn], { word, start, end }] = [placeOf(number, mark), mark];
  const context = [...text].slice(Math.max(start - REACH, 0), end + REACH).join("").replace(/\s+/g, " ");
  const found = [conversation, turn, speaker, word, mark.text, start, end, mark.sense, mark.confidence];
  if (sense) corrections.set(keyOf(number, mark), [...found, name, time, thread, context, sense]);
  else corrections.delete(keyOf(number, mark));
  drawCorrections();
  redraw();
  focusMention(number, start);
  hooks.corrected(number, mark, sense);
}

function focusMention(number, start) {
  $("turns").children[number]?.querySelector(`[data-start="${start}"]`)?.focus();
}

function drawCorrections() {
  $("corrections").hidden = !corrections.size;
  $("corrections").textContent = say("corrections", corrections.size);
}

function openCorrection(number, mark) {
  const listed = shown.view.words.find(({ word }) => word === mark.word)?.senses ?? [];
  const named = [...corrections.values()].filter((row) => row[3] === mark.word).map((row) => row.at(-1));
  const names = [...new Set([...listed.map(({ name }) => name), ...named, NO_MENTION])];
  const chosen = correctionOf(number, mark);
  const buttons = names.map((name) => {
    const button = html("button", { type: "button", "aria-pressed": name === chosen }, senseName(name));
    button.onclick = () => correct(number, mark, name);
    return button;
  });
  $("meant").textContent = say("meant", mark.text);
  $("meanings").replaceChildren(...buttons);
  $("undo").hidden = !chosen;
  $("undo").onclick = () => correct(number, mark, null);
  $("another").value = "";
  $("renaming").onsubmit = (event) => {
    event.preventDefault();
    if ($("another").value.trim()) correct(number, mark, $("another").value.trim());
  };
  const cancel = () => {
    $("correcting").close();
    focusMention(number, mark.start);
  };
  $("cancel").onclick = cancel;
  $("correcting").onkeydown = (event) => {
    if (event.key === "Escape") cancel();
  };
  $("correcting").show();
  buttons[Math.max(names.indexOf(chosen), 0)].focus();
}

// An apostrophe keeps a spreadsheet from running a cell as a formula.
function csvCell(value = "") {
  if (typeof value === "number") return value;
  const guarded = value !== NO_MENTION && /^'*(?:[\t\r]|\s*[=+\-@＝＋－＠])/.test(value);
  return `"${guarded ? "'" : ""}${value.replaceAll('"', '""')}"`;
}

$("corrections").onclick = () => {
  const lines = [COLUMNS, ...[...corrections.values()].map((row) => row.map((cell) => csvCell(cell ?? "")).join(","))];
  const file = new Blob([`\ufeff${lines.join("\n")}\n`], { type: "text/csv" });
  html("a", { href: URL.createObjectURL(file), download: "review.csv" }).click();
};
