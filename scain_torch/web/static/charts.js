// The confidence curves and the map, each 340 by 230.
const MOST_DOTS = 40;
const MOST_NAMES = 8;

function drawCurves(word, turns, cursor) {
  const x = (turn) => 40 + (turns > 1 ? (290 * turn) / (turns - 1) : 145);
  const y = (share) => 206 - 196 * share;
  const parts = [];
  for (const share of [0, 0.5, 1]) {
    parts.push(
      svg("line", { class: "grid", x1: 40, x2: 330, y1: y(share), y2: y(share) }),
      svg("text", { x: 33, y: y(share) + 4, "text-anchor": "end" }, percent(share)),
    );
  }
  for (let turn = 0; turn < turns; turn += Math.ceil(turns / 8)) {
    parts.push(svg("text", { x: x(turn), y: 223, "text-anchor": "middle" }, turn));
  }
  parts.push(svg("line", { class: "cursor", x1: x(cursor), x2: x(cursor), y1: y(0), y2: y(1) }));
  word.senses.forEach(({ name }, place) => {
    const colour = colourOf(word, name);
    const at = ({ turn, confidence }) => [x(turn), y(confidence[place])];
    const points = word.curve.map(at);
    const kind = name === NEW ? "curve new" : "curve";
    const title = svg("title", {}, senseName(name));
    parts.push(svg("polyline", { class: kind, colour, points: points.join(" ") }, title));
    for (const [cx, cy] of points.length > MOST_DOTS ? [] : points) {
      parts.push(svg("circle", { class: "dot", colour, cx, cy, r: 3 }));
    }
    for (const [left, top] of (word.human ?? []).map(at)) {
      const square = { class: "human", colour, x: left - 4, y: top - 4, width: 8, height: 8 };
      parts.push(svg("rect", square, svg("title", {}, say("rating"))));
    }
  });
  $("curves").replaceChildren(...parts);
}

// One scale for both axes, so that discs stay round and distances comparable.
function fitted({ landmarks, path }) {
  const discs = [...landmarks, ...path.map((at) => ({ at, spread: 0 }))];
  const [across, up] = [0, 1].map((axis) => {
    const low = discs.reduce((m, { at, spread }) => Math.min(m, at[axis] - 2 * spread), Infinity);
    const high = discs.reduce((m, { at, spread }) => Math.max(m, at[axis] + 2 * spread), -Infinity);
    return { middle: (low + high) / 2, size: high - low || 1 };
  });
  const scale = Math.min(300 / across.size, 186 / up.size);
  const place = ([x, y]) => [170 + scale * (x - across.middle), 120 + scale * (y - up.middle)];
  return { scale, place };
}

function drawMap(word, step) {
  const { scale, place } = fitted(word.map);
  const parts = [];
  const labels = [];
  const taken = [];
  // A label that would cover an earlier one is left out.
  const label = (text, x, y, attributes) => {
    const half = [...text].reduce((sum, letter) => sum + (letter > "\u2e7f" ? 6.2 : 4), 0);
    x = Math.min(Math.max(x, half), 340 - half);
    if (taken.some(([u, v, w]) => Math.abs(u - x) < w + half && Math.abs(v - y) < 12)) return false;
    taken.push([x, y, half]);
    return labels.push(svg("text", { x, y, "text-anchor": "middle", ...attributes }, text));
  };
  const confidence = word.curve[Math.max(step, 0)].confidence;
  const share = ({ sense }) => confidence[word.senses.findIndex(({ name }) => name === sense)];
  [...word.map.landmarks].sort((a, b) => share(b) - share(a)).forEach((mark, rank) => {
    const [cx, cy] = place(mark.at);
    const [colour, r] = [colourOf(word, mark.sense), 2 * mark.spread * scale];
    const letters = [...senseName(mark.sense)];
    const name = letters.length > 20 ? `${letters.slice(0, 19).join("")}…` : letters.join("");
    parts.push(
      svg("circle", { class: "spread", colour, cx, cy, r }, svg("title", {}, letters.join(""))),
      svg("path", { class: "dot", colour, d: `M${cx},${cy - 5}l5,5l-5,5l-5,-5z` }),
    );
    const look = { class: "name", colour };
    const gap = Math.max(r, 8);
    if (rank < MOST_NAMES) label(name, cx, cy - gap - 4, look) || label(name, cx, cy + gap + 13, look);
  });
  const path = word.map.path.slice(0, step + 1).map(place);
  parts.push(svg("polyline", { class: "path", points: path.join(" ") }));
  for (let at = step; at >= 0 && at > step - MOST_DOTS; at--) {
    const [[cx, cy], point] = [path[at], word.curve[at]];
    const colour = colourOf(word, word.senses[likeliest(point.confidence)].name);
    parts.push(svg("circle", { class: "dot", colour, cx, cy, r: 3 }));
    if (at === step) parts.push(svg("circle", { class: "now", cx, cy, r: 6 }));
    if (at === 0 || at > step - 8) label(String(point.turn), cx + 11, cy + 12, {});
  }
  $("map").replaceChildren(...parts, ...labels);
}
