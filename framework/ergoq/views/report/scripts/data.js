// The data of payload.py and plates.py, and what the reader has chosen. page.py joins these scripts in order.
const element = (id) => document.getElementById(id);

function unpack({ low, step, bytes, codes }) {
  const text = atob(codes);
  const raw = new Uint8Array(text.length);
  for (let k = 0; k < raw.length; k++) raw[k] = text.charCodeAt(k);
  const whole = new { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array }[bytes](raw.buffer);
  const missing = 256 ** bytes - 1;
  return Array.from(whole, (code) => (code === missing ? NaN : low + step * code));
}

const read = (id) => JSON.parse(element(id).textContent, (_, value) => (value?.codes === undefined ? value : unpack(value)));
const data = read("payload");
// The deepest node of the tree that holds each trajectory; -1 for none.
const classes = data.quantities.fine_label.values;

const state = {
  layers: { portrait: data.layers[0], beside: data.panels > 1 ? data.layers[1] : null },
  colour: data.offered.includes(data.colour) && data.colour !== "label" ? data.colour : "fine_label",
  step: Math.max(...data.layers.map((layer) => layer.opening)),
  hidden: new Set(),
  isolated: null,
  picked: null,
  axes: [...data.coordinates, 0],
};

// Whether a node is `ancestor`, or lies below it.
function within(number, ancestor) {
  while (number >= 0 && number !== ancestor) number = data.parents[number];
  return number === ancestor;
}

const family = (number) => (number < 0 ? [-1] : [...data.parents.keys()].filter((each) => within(each, number)));
const anyShown = (number) => family(number).some((each) => !state.hidden.has(each));
const frameOf = (layer) => layer.frames[Math.min(state.step, layer.frames.length - 1)];

// Plotly reads a subset of HTML in every text.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

// One of the ramp's own colours stands for each value, where a line or a canvas needs a single colour.
function colourOf({ categories, palette, limits }, value) {
  if (categories) return palette.at(value);
  if (Number.isNaN(value)) return data.inks.none;
  const share = Math.min(1, Math.max(0, (value - limits[0]) / (limits[1] - limits[0])));
  return data.ramp[Math.round(share * (data.ramp.length - 1))][1];
}

// The indices of `rows`, with those in no structure first, then the background, then the rest.
function backToFront(rows, shown = () => true) {
  const ranks = [[], [], []];
  rows.forEach((row, index) => {
    const own = classes[row];
    if (shown(row)) ranks[own < 0 || own >= data.structures ? 0 : own === data.background ? 1 : 2].push(index);
  });
  return ranks.flat();
}
