// Axes, cameras and the ground, as plotly.js takes them.
const INK = "#33363b";
const FONT = { family: "system-ui, sans-serif", color: INK, size: 12 };
const named = (places) => Object.fromEntries(places.map((values, axis) => ["xyz"[axis], values]));

function layout({ titles, name, bounds = [], shape = [1, 1, 1], camera = [24, -56], ground }) {
  const axis = (k) => ({
    title: { text: plain(titles[k]), standoff: 6 },
    range: bounds[k] && [...bounds[k]],
    zeroline: false,
    showgrid: titles.length === 3,
    showspikes: false,
    exponentformat: "power",
    minexponent: 6,
  });
  const common = { showlegend: false, uirevision: name, font: FONT, hovermode: "closest" };
  if (titles.length === 3) return { ...common, scene: scene(axis, bounds, shape, camera), margin: { l: 0, r: 0, t: 0, b: 0 } };

  const edge = (k) => ({
    ...axis(k),
    ...(ground?.ticks ? { ...ground.ticks[k], title: { text: "" }, tickangle: 0 } : { nticks: 7 }),
    constrain: "domain",
    showline: true,
    mirror: true,
    linecolor: INK,
    ticks: "outside",
    automargin: true,
  });
  const scale = (k) => shape[k] / (bounds[k][1] - bounds[k][0]);
  const aspect = bounds.length === 2 ? { scaleanchor: "x", scaleratio: scale(1) / scale(0) } : {};
  return {
    ...common,
    xaxis: edge(0),
    yaxis: { ...edge(1), ...aspect },
    margin: { l: 50, r: 12, t: 24, b: 40 },
    shapes: ground ? groundShapes(ground) : [],
    annotations: (ground?.labels ?? []).map(([x, y, text]) => ({ x, y, text, showarrow: false, font: { size: 10 } })),
  };
}

// Without perspective, plotly shows two units from the bottom to the top, so the box is scaled to fit.
function scene(axis, bounds, shape, camera) {
  const [up, around] = camera.map((degrees) => (degrees * Math.PI) / 180);
  const [sin, cos] = [Math.abs(Math.sin(around)), Math.abs(Math.cos(around))];
  const height = (shape[0] * cos + shape[1] * sin) * Math.sin(up) + shape[2] * Math.cos(up);
  const scale = Math.min(1.62 / height, 1.62 / (shape[0] * sin + shape[1] * cos));
  const eye = { x: 3 * Math.cos(up) * Math.cos(around), y: 3 * Math.cos(up) * Math.sin(around), z: 3 * Math.sin(up) };
  const wall = (k) => ({
    ...axis(k),
    ...(bounds[k] ? { tickvals: innerTicks(...bounds[k], shape[k] > 0.5 ? 5 : 3) } : { nticks: 5 }),
    tickangle: 0,
    tickfont: { size: 11 },
    showbackground: true,
    backgroundcolor: "#f7f7f8",
    gridcolor: "#fff",
  });
  const view = { eye, center: { x: 0, y: 0, z: -0.06 }, projection: { type: "orthographic" } };
  return { xaxis: wall(0), yaxis: wall(1), zaxis: wall(2), aspectmode: "manual", aspectratio: named(shape.map((side) => side * scale)), camera: view };
}

// Round numbers that keep clear of the corners, where the labels of three axes would meet.
function innerTicks(low, high, most) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough * 0.999);
  const margin = 0.05 * (high - low);
  const ticks = [];
  for (let k = Math.ceil((low + margin) / step); k * step < high - margin; k++) ticks.push(Number((k * step).toPrecision(12)));
  return ticks;
}

// An SVG path through places in which NaN breaks the line.
function path([across, up], closed) {
  const steps = across.map((x, k) => {
    if (Number.isNaN(x)) return closed ? "Z" : "";
    return `${k && !Number.isNaN(across[k - 1]) ? "L" : "M"}${x.toFixed(7)},${up[k].toFixed(7)}`;
  });
  return steps.join("");
}

function groundShapes(ground) {
  const stroke = (lines, layer, line) => ({ type: "path", path: lines ? path(lines, false) : "", layer, line });
  ground.shapes ??= [
    { type: "path", path: path(ground.land, true), layer: "below", fillcolor: data.inks.land, fillrule: "nonzero", line: { width: 0 } },
    stroke(ground.graticule, "below", { color: data.inks.graticule, width: 0.7 }),
    stroke(ground.coast, "above", { color: data.inks.coast, width: 0.7 }),
    stroke(ground.edge, "above", { color: INK, width: 1.4, dash: "dash" }),
    stroke(ground.box, "above", { color: INK, width: 1.6, dash: "dot" }),
  ].filter((shape) => shape.path);
  return ground.shapes.map((shape) => ({ ...shape }));
}
