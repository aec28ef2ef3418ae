// What a layer shows, as the traces of plotly.js.
const MOST_TRACES = 24;
const quantity = () => data.quantities[state.colour];
const isShown = (row) => !state.hidden.has(classes[row]);
const scatter = (places) => (places.length === 3 ? "scatter3d" : "scattergl");
const markerSize = (count) => Math.min(7, Math.max(1.8, 300 / Math.sqrt(count)));
const colourbar = ({ title }) => ({ title: { text: plain(title), side: "right" }, thickness: 12, len: 0.7, outlinewidth: 0 });
const ramp = (own, showscale) => ({ colorscale: data.ramp, cmin: own.limits[0], cmax: own.limits[1], showscale, colorbar: colourbar(own) });

function grouped(indices, keyOf) {
  const groups = new Map();
  for (const index of indices) {
    const key = keyOf(index);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(index);
  }
  return [...groups];
}

// A trace for each colour while they are few, which is quickest to draw, and otherwise a colour for each point.
function markers({ places, rows }, size, { keyed = false, hover = false, shown = isShown } = {}) {
  const own = quantity();
  const colourAt = (index) => colourOf(own, own.values[rows[index]]);
  const order = backToFront(rows, shown);
  let groups = grouped(order, (index) => (own.categories || Number.isNaN(own.values[rows[index]]) ? colourAt(index) : "ramp"));
  if (groups.length > MOST_TRACES) groups = [[order.map(colourAt), order]];
  return groups.map(([colour, indices]) => {
    const members = indices.map((index) => rows[index]);
    const paint = colour === "ramp" ? { color: members.map((row) => own.values[row]), ...ramp(own, keyed) } : { color: colour };
    return {
      type: scatter(places),
      mode: "markers",
      ...named(places.map((values) => indices.map((index) => values[index]))),
      marker: { size: places.length === 3 ? size * 0.6 : size, ...paint },
      ...(hover ? { customdata: members, text: members.map(nameOf), hoverinfo: "text" } : { hoverinfo: "skip" }),
    };
  });
}

const nameOf = (row) => plain(`${data.ids[row]}: ${data.quantities.fine_label.categories[classes[row]] ?? "no structure"}`);

function line({ places, joined }, indices, look) {
  const broken = (values) => indices.flatMap((index) => (joined[index] ? [values[index]] : [values[index], null]));
  return { type: scatter(places), mode: "lines", ...named(places.map(broken)), line: look, hoverinfo: "skip" };
}

function lines(cloud) {
  const own = quantity();
  const groups = grouped(backToFront(cloud.rows, isShown), (index) => colourOf(own, own.values[cloud.rows[index]]));
  return groups.map(([color, indices]) => line(cloud, indices, { color, width: 1.3 }));
}

function paler(colour, share) {
  const channels = [1, 3, 5].map((start) => parseInt(colour.slice(start, start + 2), 16));
  return share ? `rgb(${channels.map((value) => Math.round(value + share * (255 - value)))})` : colour;
}

// A surface shows if all that it stands for does. What is left of it shows as the points of the orbits.
function surfaces(layer) {
  const own = quantity();
  const standsFor = (part) => (part.classes ??= [...new Set(part.rows.map((row) => classes[row]))]);
  const whole = layer.parts.filter((part) => standsFor(part).every((each) => !state.hidden.has(each)));
  const meshes = whole.map((part) => {
    const colours = own.categories && part.rows.map((row) => colourOf(own, state.colour === "fine_label" ? part.label : own.values[row]));
    const paint = !colours
      ? { intensity: part.rows.map((row) => own.values[row] || 0), ...ramp(own, false) }
      : colours.every((each) => each === colours[0]) ? { color: paler(colours[0], part.paleness) } : { vertexcolor: colours };
    return {
      type: "mesh3d",
      ...named(part.places),
      i: part.triangles[0], j: part.triangles[1], k: part.triangles[2],
      ...paint,
      lighting: { ambient: 0.55, diffuse: 0.6, specular: 0.15, roughness: 0.5, fresnel: 0.05, vertexnormalsepsilon: 0, facenormalsepsilon: 0 },
      // In the screen's coordinates, in which a unit of depth is 500 times as long: above the reader's left shoulder.
      lightposition: { x: -1e4, y: 1.6e4, z: -50 },
      opacity: state.picked === null ? 1 : 0.15,
      hoverinfo: "skip",
    };
  });
  const orbits = sameAxes(layer);
  if (!orbits || !layer.parts.length) return meshes;
  const broken = layer.parts.filter((part) => !whole.includes(part)).flatMap((part) => family(part.label));
  const loose = new Set([...broken, ...(state.isolated !== null && !whole.length ? family(state.isolated) : [])]);
  return [...meshes, ...markers(orbits.frames[0].dots, 2.5, { shown: (row) => isShown(row) && loose.has(classes[row]) })];
}

// Surfaces and grids hold no single trajectories, so those come from another layer on the same axes.
const sameAxes = (layer) => data.layers.find((each) => !each.parts.length && !each.lattice && `${each.titles}` === `${layer.titles}`);

function heatmap({ x, y, fields }, name, hidden) {
  const own = data.quantities[name];
  const cell = (index) => (fields.fine_label[index] < -1 || hidden.has(fields.fine_label[index]) ? NaN : fields[name][index]);
  const z = y.map((_, row) => x.map((_, column) => cell(row * x.length + column)));
  const bands = [own.palette.at(-1), ...own.palette.slice(0, -1)];
  const steps = bands.flatMap((colour, band) => [[band / bands.length, colour], [(band + 1) / bands.length, colour]]);
  const paint = own.categories
    ? { colorscale: steps, zmin: -1.5, zmax: bands.length - 1.5 }
    : { colorscale: data.ramp, zmin: own.limits[0], zmax: own.limits[1] };
  return { type: "heatmap", x, y, z, ...paint, showscale: false, hoverinfo: "x+y+z", hoverongaps: false };
}

// An empty trace that carries the colour bar, whatever else the picture holds.
function key(own, spatial) {
  if (own.categories) return [];
  const nowhere = named((spatial ? [0, 1, 2] : [0, 1]).map(() => [null]));
  return [{ type: spatial ? "scatter3d" : "scatter", mode: "markers", ...nowhere, marker: { color: [own.limits[0]], ...ramp(own, true) }, hoverinfo: "skip" }];
}

function marks(layer, frame) {
  const each = (items, look) => items.filter(({ number }) => anyShown(number)).map(({ number, places }) => (
    { type: scatter(places), ...named(places), hoverinfo: "skip", ...look(number, places.length === 3 ? 0.6 : 1) }
  ));
  const together = (items) => {
    const shown = items.filter(({ number }) => anyShown(number));
    if (!shown.length) return [];
    return [{ number: shown[0].number, places: shown[0].places.map((_, axis) => shown.flatMap(({ places }) => [...places[axis], NaN])) }];
  };
  const { palette } = data.quantities.fine_label;
  return [
    ...each(together(layer.attractors), () => ({ mode: "markers", marker: { color: "#000", size: 2 } })),
    ...each(together(frame.paths), () => ({ mode: "lines", name: "paths", line: { color: INK, width: 1 } })),
    ...each(together(frame.outlines), () => ({ mode: "lines", name: "outlines", line: { color: "#000", width: 1.6 } })),
    ...each(together(frame.absent), () => ({ mode: "lines", name: "absent", line: { color: INK, width: 1, dash: "dot" } })),
    ...each(frame.spots, (number, scale) => ({ mode: "markers", marker: { color: palette[number], size: 14 * scale, line: { color: "#000", width: 2 } } })),
  ];
}

// With few seeds, a tint shows a vortex better than its members do.
function tints(frame) {
  if (!state.colour.endsWith("label")) return [];
  const { palette } = data.quantities.fine_label;
  return frame.outlines.filter(({ number }) => anyShown(number)).map(({ number, places }) => (
    { type: "path", path: path(places, true), layer: "below", fillcolor: palette[number], opacity: 0.2, line: { width: 0 } }
  ));
}

function numbers(frame) {
  if (!state.colour.endsWith("label")) return [];
  return frame.numbers.filter(([number]) => anyShown(number)).map(([number, place, beside]) => ({
    ...named(place),
    text: `${number}`,
    showarrow: false,
    xshift: beside ? 13 : 0,
    yshift: beside ? 13 : 0,
    font: { color: "#000", ...(data.parents[number] < 0 ? { size: 14, weight: 700 } : { size: 11 }) },
    bgcolor: "rgba(255, 255, 255, 0.75)",
    borderpad: 0,
  }));
}

function highlighted(layer) {
  const source = layer.parts.length || layer.lattice ? sameAxes(layer) : layer;
  if (state.picked === null || !source) return [];
  const frame = source === layer ? frameOf(layer) : source.frames[0];
  return [frame.dots, frame.lines].filter(Boolean).map((cloud) => {
    const indices = [...cloud.rows.keys()].filter((index) => cloud.rows[index] === state.picked);
    if (cloud.joined) return line(cloud, indices, { color: "#000", width: 3 });
    const places = cloud.places.map((values) => indices.map((index) => values[index]));
    const size = (indices.length > 1 ? 5 : 12) * (places.length === 3 ? 0.7 : 1);
    return { type: scatter(places), mode: "markers", ...named(places), marker: { color: "#000", size }, hoverinfo: "skip" };
  });
}

function tracesOf(layer, { keyed, width }) {
  const frame = frameOf(layer);
  const spatial = layer.titles.length === 3;
  const crowd = frame.lines || layer.parts.length ? 60000 : (layer.slider === "time" ? layer.frames[layer.opening] : frame).dots.rows.length;
  const size = Math.max(1.6, markerSize(crowd) * Math.min(1, width / 700));
  const traces = [
    ...(layer.lattice ? [heatmap(layer.lattice, state.colour, state.hidden)] : []),
    ...surfaces(layer),
    ...markers(frame.dots, size, { hover: layer.single }),
    ...(frame.lines ? lines(frame.lines) : []),
    ...marks(layer, frame),
    ...highlighted(layer),
    ...(keyed ? key(quantity(), spatial) : []),
  ];
  // With no trace, plotly would take a 3D picture for a flat one.
  return traces.length || !spatial ? traces : [{ type: "scatter3d", x: [], y: [], z: [] }];
}
