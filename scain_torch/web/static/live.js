// The served page: what the user does becomes requests, one after another.
const live = { offered: [], chosen: -1, id: null, words: [], records: false, file: null, typed: 0 };
let queue = Promise.resolve();
let waiting = 0;

function run(task) {
  waiting++;
  document.body.ariaBusy = "true";
  queue = queue
    .then(() => ($("notice").textContent = ""))
    .then(task)
    .catch((error) => {
      $("notice").textContent = error.message;
      $("notice").scrollIntoView({ block: "nearest" });
    })
    .then(() => (document.body.ariaBusy = String(--waiting > 0)));
}

async function request(method, path, body) {
  const sent = body instanceof Blob ? body : JSON.stringify(body);
  const response = await fetch(path, { method, body: sent }).catch(() => {
    throw new Error(say("offline"));
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: response.statusText }));
  throw Object.assign(new Error(error), { status: response.status });
}

const call = async (...what) => (await request(...what)).json();
const act = (action, body) => call("POST", `/api/conversations/${live.id}/${action}`, body);

function unlessGone(error) {
  if (error.status !== 404) throw error;
}

async function refresh(word, cursor) {
  const query = new URLSearchParams(word ? { word } : {});
  const view = await call("GET", `/page/view/${live.id}?${query}`);
  show(view, view.word, cursor);
}

// The senses that were named so far come along, unless their conversation has expired.
// A conversation that was open before gets its ratings back.
async function openOffered(place) {
  const [before, { word, turns, resumes }] = [live.id, live.offered[place]];
  const begin = (more) => call("POST", "/api/conversations", { word, turns, resumes, ...more });
  try {
    const opened = before && (await begin({ senses_from: before }).catch(unlessGone));
    live.id = live.offered[place].resumes = (opened || (await begin())).id;
    live.chosen = place;
  } finally {
    listConversations(live.offered.map(({ id }) => id), live.chosen);
  }
  if (before) await call("DELETE", `/api/conversations/${before}`).catch(unlessGone);
  await refresh(shown.view.turns[0]?.text === turns[0]?.text ? shown.word?.word : undefined);
}

function openFresh() {
  live.offered.push({ id: say("untitled", ++live.typed), turns: [] });
  return openOffered(live.offered.length - 1);
}

async function openFile(file, listener = "") {
  const query = new URLSearchParams({ name: file.name, listener });
  const { conversations, speakers, warnings } = await call("POST", `/page/export?${query}`, file);
  const current = live.offered[live.chosen];
  const again = current?.file === file && conversations.findIndex(({ id }) => id === current.id);
  const kept = live.offered.filter((each) => each.file !== file);
  live.offered = [...kept, ...conversations.map((each) => ({ ...each, file }))];
  live.chosen = live.offered.indexOf(current);
  live.file = file;
  $("who").hidden = !speakers.length && !listener && conversations.some(hasListener);
  const names = [...new Set([...speakers, listener])].filter(Boolean);
  drawChoices($("speakers"), names, listener, (name) => run(() => openFile(file, name)));
  await openOffered(kept.length + Math.max(again, 0));
  $("notice").textContent = warnings.join("\n");
}

const hasListener = ({ turns }) => turns.some(({ speaker }) => speaker === "self");

async function send(speaker, text) {
  const { mentions } = await act("turns", { speaker, text });
  live.offered[live.chosen].turns.push({ speaker, text });
  const words = mentions.map(({ word }) => word);
  return !words.length || words.includes(shown.word?.word) ? shown.word?.word : words[0];
}

function answer(reply) {
  const { question } = shown.view;
  $("question").hidden = true;
  $("compose").elements.speaker.value = "other";
  $("text").focus();
  run(async () => {
    await send("self", question.text);
    // The reply is in the question's language, which need not be the interface's.
    if (reply) await send("other", STRINGS[reply][/[ぁ-ん]/.test(question.text) ? 1 : 0]);
    await refresh(question.word);
  });
}

function drawQuestion(question) {
  $("question").hidden = !question;
  $("asked").textContent = question?.text ?? "";
  $("yes").hidden = $("no").hidden = question?.sense === NEW;
  $("ask").hidden = !$("yes").hidden;
}

function drawRating(word) {
  drawSliders(word, shown.cursor);
  const known = word.senses.slice(0, -1).map(({ name }) => html("option", { value: name }, name));
  $("truth").replaceChildren(html("option", { value: "", disabled: "" }, "–"), ...known);
  $("truth").value = word.sense ?? "";
  $("record").disabled = $("truth").disabled = !live.records;
  const turns = word.human.map(({ turn }) => turn).join(", ");
  const notes = [turns && say("recorded", turns), turns && !word.sense && say("needsTruth")];
  $("recorded").textContent = live.records ? notes.filter(Boolean).join(" ") : say("notRecording");
}

function onSubmit(id, handle) {
  $(id).onsubmit = (event) => {
    event.preventDefault();
    handle();
  };
}

function change(action, body, then = () => {}) {
  const [{ word }, cursor] = [shown.word, shown.cursor];
  run(async () => {
    await act(action, { word, ...body });
    then();
    await refresh(word, action === "learn" ? undefined : cursor);
  });
}

hooks.empty = () => say("tryWords", live.words.join(", "));
hooks.source = () => {
  const { id, source } = live.offered[live.chosen] ?? {};
  return source ?? { conversation: id, first: 0 };
};
// The tracker is told of a correction to what it now believes: the last speaker's last mention.
hooks.corrected = (number, { word, start }, sense) => {
  const { turns, words } = shown.view;
  const isLast = turns.findLastIndex(({ marks }) => marks.some((m) => m.word === word)) === number;
  const isNow = ["name", "thread"].every((key) => turns[number][key] === turns.at(-1)[key]);
  const senses = words.find((each) => each.word === word)?.senses ?? [];
  if (!isLast || !isNow || !senses.some(({ name }) => name === sense)) return;
  run(async () => {
    await act("tell", { word, sense });
    await refresh(word, shown.cursor);
    focusMention(number, start);
  });
};
hooks.chooseWord = (word) => run(() => refresh(word, shown.cursor));
hooks.drawn = () => {
  drawQuestion(shown.view.question);
  if (shown.word) drawRating(shown.word);
};

onSubmit("compose", () => {
  const [text, speaker] = [$("text").value.trim(), $("compose").elements.speaker.value];
  if (!text) return;
  $("text").value = "";
  run(async () => {
    const word = await send(speaker, text).catch((error) => {
      $("text").value ||= text;
      throw error;
    });
    await refresh(word);
  });
});
onSubmit("rating", () => {
  const pairs = shown.word.senses.map(({ name }, place) => [name, sliders.shares[place]]);
  change("human", { turn: shown.cursor, confidence: Object.fromEntries(pairs) });
});
onSubmit("naming", () => {
  const [name, gloss] = ["name", "gloss"].map((id) => $(id).value.trim() || null);
  change("learn", { name, gloss }, () => $("naming").reset());
});
onSubmit("who", () => {
  const name = $("listener").value.trim();
  run(() => openFile(live.file, name));
});

$("text").onkeydown = (event) => {
  // The Enter that ends an IME's composition is not for us. Safari marks it only by its key code.
  if (event.key !== "Enter" || event.shiftKey || event.isComposing || event.keyCode === 229) return;
  event.preventDefault();
  $("compose").requestSubmit();
};
$("yes").onclick = () => answer("yes");
$("no").onclick = () => answer("no");
$("ask").onclick = () => answer();
$("truth").onchange = () => change("label", { sense: $("truth").value });
$("conversations").onchange = () => {
  const place = $("conversations").selectedIndex;
  run(() => openOffered(place));
};
$("fresh").onclick = () => {
  $("who").hidden = true;
  $("text").focus();
  run(openFresh);
};
$("open").onclick = () => $("file").click();
$("file").onchange = () => {
  const [file] = $("file").files;
  $("file").value = "";
  if (file) run(() => openFile(file));
};
$("download").onclick = () =>
  run(async () => {
    const response = await request("GET", `/api/conversations/${live.id}/inventory`);
    const href = URL.createObjectURL(await response.blob());
    html("a", { href, download: "senses.json" }).click();
  });
$("hide").onchange = () => {
  document.body.classList.toggle("blind", $("hide").checked);
  sessionStorage.setItem("hide", $("hide").checked);
  redraw();
};

const bringsFile = (event) => event.dataTransfer.types.includes("Files");
document.ondragover = (event) => {
  if (!bringsFile(event)) return;
  event.preventDefault();
  document.body.classList.add("dropping");
};
document.ondragleave = () => document.body.classList.remove("dropping");
document.ondrop = (event) => {
  if (!bringsFile(event)) return;
  event.preventDefault();
  document.body.classList.remove("dropping");
  for (const file of event.dataTransfer.files) run(() => openFile(file));
};

// A reload comes back to the same list, while the server still has the open conversation.
window.onpagehide = () => {
  if (!live.id) return;
  sessionStorage.setItem("corrections", JSON.stringify([...corrections]));
  const { id, chosen, typed } = live;
  const offered = live.offered.map(({ file, ...entry }) => entry);
  const keep = (kept) => sessionStorage.setItem("conversations", JSON.stringify(kept));
  try {
    keep({ id, chosen, typed, offered });
  } catch {
    keep({ id, chosen: 0, typed, offered: [offered[chosen]] }); // A large export does not fit.
  }
};

async function resume() {
  const kept = JSON.parse(sessionStorage.getItem("conversations") ?? "{}");
  const view = kept.id && (await call("GET", `/page/view/${kept.id}`).catch(unlessGone));
  if (!view) return false;
  Object.assign(live, kept);
  listConversations(live.offered.map(({ id }) => id), live.chosen);
  show(view, view.word);
  return true;
}

for (const pair of JSON.parse(sessionStorage.getItem("corrections") ?? "[]")) corrections.set(...pair);
drawCorrections();
$("hide").checked = sessionStorage.getItem("hide") === "true";
document.body.classList.toggle("blind", $("hide").checked);
run(async () => {
  const { conversations, words, records } = await call("GET", "/page/start");
  Object.assign(live, { offered: conversations, words, records });
  if (!(await resume())) await (conversations.length ? openOffered(0) : openFresh());
});
