// Every string of the interface, in English and Japanese.
const STRINGS = {
  conversation: ["Conversation", "会話"],
  fresh: ["New conversation", "新しい会話"],
  open: ["Open an export…", "履歴を開く…"],
  download: ["Download inventory", "語義一覧を保存"],
  hide: ["Hide the model", "モデルの推定を隠す"],
  language: ["Language", "言語"],
  who: ["Who is the listener, if anyone is?", "聞き手がいれば選んでください"],
  thread: ["thread {}", "スレッド {}"],
  meant: ["What does “{}” mean here?", "ここでの「{}」の意味は？"],
  noMention: ["not a mention", "該当しない"],
  another: ["Another meaning", "ほかの意味"],
  undo: ["Take back", "取り消す"],
  cancel: ["Cancel", "キャンセル"],
  corrections: ["Download corrections ({})", "訂正を保存（{}件）"],
  otherName: ["Another name", "ほかの名前"],
  choose: ["Choose", "決定"],
  turns: ["Turns", "発話の一覧"],
  turn: ["Turn", "発話"],
  yes: ["Yes", "はい"],
  no: ["No", "いいえ"],
  ask: ["Ask this", "これを尋ねる"],
  speaker: ["Speaker", "話者"],
  other: ["Other", "相手"],
  self: ["Listener", "聞き手"],
  message: ["Message", "メッセージ"],
  typeHere: ["Type a turn, and press Enter", "発話を入力して Enter で送信"],
  send: ["Send", "送信"],
  words: ["Ambiguous words", "多義語"],
  curves: ["Confidence by turn", "確信度の推移"],
  map: ["Map", "意味の地図"],
  mapKey: [
    "The line is the context. Discs are senses, out to two standard deviations.",
    "線は文脈の軌跡、円は各語義の位置と広がり（標準偏差の2倍）です。",
  ],
  newSense: ["new sense", "新しい語義"],
  newGloss: ["a meaning that the inventory lacks", "語義一覧にない意味"],
  movedBy: ["moved by: {}", "手がかり：{}"],
  rating: ["Your confidence", "あなたの確信度"],
  record: ["Record", "記録"],
  truth: ["True sense", "正解の語義"],
  recorded: ["Recorded at turns: {}.", "記録済みの発話：{}。"],
  needsTruth: ["Evaluation also needs the true sense.", "評価には正解の語義も必要です。"],
  notRecording: [
    "To record, start scain serve with record=FILE.",
    "記録するには record=FILE を付けて scain serve を起動してください。",
  ],
  naming: ["Name a new sense", "新しい語義に名前を付ける"],
  name: ["Name", "名前"],
  gloss: ["Gloss", "説明"],
  learn: ["Add to the inventory", "語義一覧に追加"],
  untitled: ["Typed {}", "入力した会話 {}"],
  noWord: ["No word of the inventory has come up.", "語義一覧の語はまだ出てきていません。"],
  tryWords: [
    "Mention a word such as {}, or drop an export here.",
    "{} などの語を使うか、履歴ファイルをここにドロップしてください。",
  ],
  offline: [
    "The server does not answer. Is scain serve still running?",
    "サーバーが応答しません。scain serve は動いていますか？",
  ],
};

let language = navigator.language.startsWith("ja") ? "ja" : "en";

function say(key, value = "") {
  return STRINGS[key][language === "ja" ? 1 : 0].replace("{}", () => value);
}

function translate() {
  document.documentElement.lang = $("language").value = language;
  const each = (name, apply) =>
    document.querySelectorAll(`[data-${name}]`).forEach((n) => apply(n, say(n.dataset[name])));
  each("text", (node, text) => (node.textContent = text));
  each("label", (node, text) => node.setAttribute("aria-label", text));
  each("hint", (node, text) => (node.placeholder = text));
}
