// Drawing a conversation. The served page and the saved file set `hooks` in their own ways.
const shown = { view: { turns: [], words: [] }, word: undefined, cursor: 0 };
const hooks = { chooseWord() {}, drawn() {}, corrected() {}, empty: () => say("noWord") };
hooks.source = () => ({ conversation: shown.view.id, first: 0 });

function show(view, word, cursor = view.turns.length - 1) {
  const detailed = view.words.filter((each) => each.curve);
  shown.word = detailed.find((each) => each.word === word) ?? detailed[0];
  shown.view = view;
  $("correcting").close();
  const words = new Map(view.words.map((each) => [each.word, each]));
  const reasons = new Map(shown.word?.curve.map(({ turn, why }) => [turn, why]));
  $("turns").replaceChildren(...view.turns.map((t, n) => turnItem(t, n, words, reasons.get(n))));
  $("empty").textContent = shown.word ? "" : hooks.empty();
  $("panel").hidden = !shown.word;
  drawChoices($("words"), [...words.keys()], shown.word?.word, (name) => hooks.chooseWord(name));
  $("turn").max = view.turns.length - 1;
  moveTo(cursor);
}

function turnItem({ speaker, name, time, thread, text, marks }, number, words, why = []) {
  // The offsets count code points, and a string's own indices count UTF-16 units.
  const letters = [...text];
  const said = html("div", { class: "said", dir: "auto" });
  let done = 0;
  for (const mark of marks) {
    const { word, start, end } = mark;
    if (start < done) continue;
    const corrected = correctionOf(number, mark);
    const sense = corrected ?? mark.sense;
    const colour = colourOf(words.get(word), sense);
    const blind = document.body.classList.contains("blind");
    const role = { role: "button", tabindex: 0, "aria-haspopup": "dialog", "data-start": start };
    const mention = html("mark", blind ? role : { ...role, colour }, letters.slice(start, end).join(""));
    const label = `${senseName(sense)} ${corrected ? "✓" : percent(mark.confidence)}`;
    const tag = html("span", { class: corrected ? "tag" : "tag model", colour }, label);
    mention.onclick = tag.onclick = () => openCorrection(number, mark);
    mention.onkeydown = (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      openCorrection(number, mark);
    };
    said.append(letters.slice(done, start).join(""), mention, tag);
    done = end;
  }
  said.append(letters.slice(done).join(""));
  const about = [name ?? say(speaker), time?.replace("T", " "), thread && say("thread", thread)];
  const head = html("small", {}, number, ...about.filter(Boolean).flatMap((each) => [" · ", html("bdi", {}, each)]));
  const item = html("li", { class: speaker }, head, said);
  if (why.length) {
    const moved = `${shown.word.word} · ${say("movedBy", why.join(", "))}`;
    item.append(html("small", { class: "model" }, moved));
  }
  item.onclick = () => moveTo(number);
  return item;
}

function moveTo(cursor) {
  shown.cursor = $("turn").value = $("at").value = cursor;
  const list = $("turns");
  [...list.children].forEach((item, number) => {
    item.classList.toggle("later", number > cursor);
    item.ariaCurrent = number === cursor ? "step" : null;
  });
  const item = list.children[cursor];
  if (item) {
    const bottom = item.offsetTop + item.offsetHeight + 4 - list.clientHeight;
    list.scrollTop = Math.min(Math.max(list.scrollTop, bottom), item.offsetTop - 4);
  }
  if (shown.word) {
    const step = shown.word.curve.findLastIndex(({ turn }) => turn <= cursor);
    drawSenses(shown.word, shown.word.curve[step]?.confidence);
    drawCurves(shown.word, shown.view.turns.length, cursor);
    drawMap(shown.word, step);
  }
  hooks.drawn();
}

// There is no `confidence` before the word's first mention.
function drawSenses(word, confidence) {
  const rows = word.senses.map(({ name, gloss }, place) => {
    const fill = html("div");
    fill.style.width = percent(confidence?.[place] ?? 0);
    const cues = (word.why?.[place] ?? []).filter(([, odds]) => odds >= 0.1);
    return html(
      "li",
      { colour: colourOf(word, name) },
      html("b", {}, senseName(name)),
      html("div", { class: "track" }, fill),
      html("span", { class: "share" }, confidence ? percent(confidence[place]) : "–"),
      html(
        "p",
        { class: "quiet" },
        name === NEW ? say("newGloss") : gloss,
        ...cues.map(([cue, odds]) => html("span", { class: "cue" }, `${cue} +${odds.toFixed(1)}`)),
      ),
    );
  });
  $("senses").replaceChildren(...rows);
  const best = confidence && likeliest(confidence);
  $("spoken").textContent = confidence
    ? `${word.word}: ${senseName(word.senses[best].name)} ${percent(confidence[best])}`
    : "";
}

const redraw = () => show(shown.view, shown.word?.word, shown.cursor);

function listConversations(names, chosen) {
  $("conversations").replaceChildren(...names.map((name) => html("option", {}, name)));
  $("conversations").selectedIndex = chosen;
}

$("turn").oninput = () => moveTo($("turn").valueAsNumber);
$("language").onchange = () => {
  language = $("language").value;
  translate();
  drawCorrections();
  redraw();
};
translate();
