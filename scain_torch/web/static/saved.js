// The file that `scain track format=html` writes: the conversations are in the document.
const views = [...document.querySelectorAll("script.conversation")].map((s) => JSON.parse(s.text));

document.body.classList.add("saved");
hooks.chooseWord = (word) => show(shown.view, word, shown.cursor);
$("conversations").onchange = () => show(views[$("conversations").selectedIndex]);
listConversations(views.map(({ id }) => id), 0);
show(views[0] ?? shown.view);
