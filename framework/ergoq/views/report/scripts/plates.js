// The small fixed charts. Their points are painted on a canvas, as a browser allows only a few WebGL pictures.
const CANVAS = 700;

function rangeOf(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) if (!Number.isNaN(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  const margin = 0.07 * (high - low) || 1;
  return low <= high ? [low - margin, high + margin] : [-1, 1];
}

// The layout of a chart with points as its background. `colours` are in the order of `indices`.
function painted(setting, places, indices, colours, radius) {
  const bounds = [0, 1].map((k) => setting.bounds?.[k] ?? rangeOf(places[k]));
  const canvas = document.createElement("canvas");
  const shape = setting.shape?.length === 2 ? setting.shape : [1, 0.75];
  [canvas.width, canvas.height] = shape.map((side) => Math.round(CANVAS * side));
  const pen = canvas.getContext("2d");
  const share = (k, index) => (places[k][index] - bounds[k][0]) / (bounds[k][1] - bounds[k][0]);
  indices.forEach((index, order) => {
    pen.fillStyle = colours[order];
    pen.fillRect(share(0, index) * canvas.width - radius, (1 - share(1, index)) * canvas.height - radius, 2 * radius, 2 * radius);
  });
  const [sizex, sizey] = bounds.map(([low, high]) => high - low);
  const image = { source: canvas.toDataURL(), xref: "x", yref: "y", x: bounds[0][0], y: bounds[1][1], sizex, sizey, sizing: "stretch", layer: "below" };
  return { ...layout({ ...setting, bounds, shape }), images: [image] };
}

function paintedBy(own, setting, { places, rows }, radius) {
  const indices = backToFront(rows);
  return painted(setting, places, indices, indices.map((index) => colourOf(own, own.values[rows[index]])), radius);
}

const coordinate = (k) => data.quantities[`coordinate_${k}`] ?? { title: "", values: classes.map(() => 0) };
const legend = { showlegend: true, legend: { orientation: "h", y: 1.02, yanchor: "bottom", traceorder: "normal" } };

const CHARTS = {
  spectrum: ({ values }) => [
    [{ type: "bar", x: values.map((_, k) => k + 1), y: values, width: 0.5, marker: { color: "#0072b2" } }],
    layout({ titles: ["k", "eigenvalue"] }),
  ],

  histogram: ({ title, edges, stacks }) => [
    stacks.map(([name, color, y]) => ({ type: "bar", name: plain(name), x: y.map((_, k) => (edges[k] + edges[k + 1]) / 2), y, marker: { color } })),
    { ...layout({ titles: [title, "trajectories"] }), ...legend, barmode: "stack", bargap: 0 },
  ],

  quotient({ axes, paths = [], nodes = [] }) {
    const chosen = axes.map(coordinate);
    const symbols = { set: "circle-open", end: "square", junction: "diamond", loop: "circle-open" };
    const marker = { color: INK, symbol: nodes.map(([kind]) => symbols[kind]), size: nodes.map(([kind]) => (kind === "set" ? 14 : 7)) };
    const traces = [
      ...paths.map(([x, y]) => ({ x, y, mode: "lines", line: { color: INK, width: 1.5 } })),
      { x: nodes.map((node) => node[1]), y: nodes.map((node) => node[2]), mode: "markers", marker },
    ];
    const cloud = { places: chosen.map((each) => each.values), rows: [...classes.keys()] };
    return [traces, paintedBy(data.quantities[data.colour], { titles: chosen.map((each) => each.title) }, cloud, classes.length > 5000 ? 2.5 : 5)];
  },

  projection({ titles, places, classes: own }) {
    const { palette } = data.quantities.fine_label;
    const indices = [...own.keys()].sort((a, b) => (own[b] === data.background) - (own[a] === data.background));
    return [[{ x: [], y: [] }], painted({ titles }, places, indices, indices.map((index) => palette.at(own[index])), 1.5)];
  },

  map({ colour, layer: index }) {
    const layer = data.layers[index];
    const own = data.quantities[colour];
    const present = own.categories ? [...new Set(own.values)].sort() : [];
    const keys = [
      ...key(own, false),
      ...present.map((each) => ({ x: [null], y: [null], mode: "markers", name: own.categories[each], marker: { color: own.palette[each], size: 10 } })),
    ];
    const listed = own.categories ? legend : {};
    if (layer.lattice?.fields[colour]) return [[heatmap(layer.lattice, colour, new Set()), ...keys], { ...layout(layer), ...listed }];
    const parts = [layer.frames[0].dots, layer.frames[0].lines].filter(Boolean);
    const cloud = { places: [0, 1].map((k) => parts.flatMap((part) => part.places[k])), rows: parts.flatMap((part) => part.rows) };
    const setting = { ...layer, titles: layer.titles.slice(0, 2), bounds: layer.bounds.slice(0, 2) };
    return [keys, { ...paintedBy(own, setting, cloud, 0.8 * markerSize(cloud.rows.length)), ...listed }];
  },
};

async function drawPlates() {
  const charts = read("charts");
  for (const [index, place] of document.querySelectorAll(".chart").entries()) {
    await Plotly.newPlot(place, ...CHARTS[charts[index].kind](charts[index]), { staticPlot: true, responsive: true });
    await new Promise((resume) => setTimeout(resume));
  }
}
