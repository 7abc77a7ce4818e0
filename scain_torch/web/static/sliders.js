// The paper's sliders: one for each sense, which always total 100%.
const sliders = { about: "", shares: [] };

function drawSliders(word, cursor) {
  const about = JSON.stringify([shown.view.id, word.word, word.senses.length]);
  const rated = word.human.find(({ turn }) => turn === cursor);
  if (about !== sliders.about) {
    const known = word.senses.length - 1;
    sliders.shares = word.senses.map(({ name }) => (name === NEW ? Number(!known) : 1 / known));
    $("sliders").replaceChildren(...word.senses.map(({ name }, place) => slider(word, name, place)));
  }
  if (rated) sliders.shares = [...rated.confidence];
  sliders.about = about;
  word.senses.forEach(({ name }, place) => {
    $("sliders").children[place].firstChild.textContent = senseName(name);
  });
  showShares();
}

function slider(word, name, place) {
  const input = html("input", { type: "range", min: 0, max: 100 });
  input.oninput = () => {
    setShare(place, input.valueAsNumber / 100);
    showShares();
  };
  const output = html("output", { "aria-hidden": true });
  return html("label", { colour: colourOf(word, name) }, html("span"), input, output);
}

// The others keep their proportions. If all were 0, the known ones share the rest evenly.
function setShare(moved, share) {
  const last = sliders.shares.length - 1;
  let weights = sliders.shares.map((old, place) => (place === moved ? 0 : old));
  if (!weights.some(Boolean)) {
    weights = weights.map((_, place) => Number(place !== moved && (place < last || last === 1)));
  }
  const total = weights.reduce((sum, weight) => sum + weight);
  if (!total) return;
  sliders.shares = weights.map((w, place) => (place === moved ? share : ((1 - share) * w) / total));
}

function showShares() {
  sliders.shares.forEach((share, place) => {
    const [, input, output] = $("sliders").children[place].children;
    input.value = Math.round(100 * share);
    output.value = percent(share);
  });
}
