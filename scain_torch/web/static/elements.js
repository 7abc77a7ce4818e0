// Making elements. Children that are strings become text, never markup.
const NEW = "<new>";
const COLOURS = 8;
const $ = (id) => document.getElementById(id);
const percent = (share) => `${Math.round(100 * share)}%`;
const senseName = (name) => (name === NEW ? say("newSense") : name === "-" ? say("noMention") : name);
const likeliest = (confidence) => confidence.indexOf(Math.max(...confidence));

function filled(node, { colour, ...attributes }, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (colour) node.style.setProperty("--colour", colour);
  node.append(...children);
  return node;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS($("map").namespaceURI, tag), attributes, children);
}

function colourOf(word, sense) {
  const place = word ? word.senses.findIndex(({ name }) => name === sense) : -1;
  return sense === NEW || place < 0 ? "var(--new)" : `var(--c${place % COLOURS})`;
}

// Buttons of which one is pressed. The keyboard's focus survives their being drawn anew.
function drawChoices(parent, names, chosen, choose) {
  const focused = parent.contains(document.activeElement) && document.activeElement.textContent;
  const buttons = names.map((name) => {
    const button = html("button", { type: "button", "aria-pressed": name === chosen }, name);
    button.onclick = () => choose(name);
    return button;
  });
  parent.replaceChildren(...buttons);
  buttons[names.indexOf(focused)]?.focus();
}
