// Draws the payload of payload.py with plotly.js. Without WebGL the page keeps its still picture.
"use strict";
(() => {
  const probe = document.createElement("canvas").getContext("webgl");
  if (!probe) return;
  probe.getExtension("WEBGL_lose_context")?.loseContext();
  document.body.classList.add("interactive");

  const element = (id) => document.getElementById(id);
  const data = JSON.parse(element("payload").textContent, (_, value) => (value?.codes === undefined ? value : unpack(value)));
  const labels = data.quantities.label.values;
  const state = { layer: data.layers[0], colour: data.colour, hidden: new Set(), picked: null, axes: [...data.coordinates, 0] };
  const INK = "#33363b";
  const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetViews"]], toImageButtonOptions: { scale: 3 } };

  function unpack({ low, step, bytes, codes }) {
    const text = atob(codes);
    const raw = new Uint8Array(text.length);
    for (let k = 0; k < raw.length; k++) raw[k] = text.charCodeAt(k);
    const whole = new { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array }[bytes](raw.buffer);
    const missing = 256 ** bytes - 1;
    return Array.from(whole, (code) => (code === missing ? NaN : low + step * code));
  }

  // Plotly reads a subset of HTML in every text.
  const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const quantity = () => data.quantities[state.colour];
  const colourOf = (category) => quantity().palette[category] ?? data.none;
  const named = (places) => Object.fromEntries(places.map((values, axis) => ["xyz"[axis], values]));
  const colourbar = () => ({ title: { text: plain(quantity().title), side: "right" }, thickness: 12, len: 0.7, outlinewidth: 0 });
  const ramp = (showscale) => ({ colorscale: data.ramp, cmin: quantity().limits[0], cmax: quantity().limits[1], showscale, colorbar: colourbar() });

  // The indices of the visible points by colour, from back to front. A ramp is one group, or is cut into `steps`.
  function grouped(rows, steps) {
    const { values, categories, limits } = quantity();
    const groups = new Map([[data.none, []], ...(state.colour === "label" && data.background !== null ? [[colourOf(data.background), []]] : [])]);
    rows.forEach((row, index) => {
      if (state.hidden.has(labels[row])) return;
      let key = categories || Number.isNaN(values[row]) ? colourOf(values[row]) : "ramp";
      if (key === "ramp" && steps) {
        const share = Math.min(1, Math.max(0, (values[row] - limits[0]) / (limits[1] - limits[0])));
        key = data.ramp[Math.round(share * (data.ramp.length - 1))][1];
      }
      if (!groups.has(key)) groups.set(key, []);
      groups.get(key).push(index);
    });
    return [...groups].filter(([, indices]) => indices.length);
  }

  function markers(places, rows, size, { keyed = true, hover = false } = {}) {
    return grouped(rows).map(([colour, indices]) => {
      const own = indices.map((index) => rows[index]);
      const paint = colour === "ramp" ? { color: own.map((row) => quantity().values[row]), ...ramp(keyed) } : { color: colour };
      return {
        type: places.length === 3 ? "scatter3d" : "scattergl",
        mode: "markers",
        ...named(places.map((values) => indices.map((index) => values[index]))),
        marker: { size: places.length === 3 ? size * 0.6 : size, ...paint },
        ...(hover ? { customdata: own, text: own.map((row) => plain(data.ids[row])), hoverinfo: "text" } : { hoverinfo: "skip" }),
      };
    });
  }

  function line({ places, joined }, indices, look) {
    const broken = (values) => indices.flatMap((index) => (joined[index] ? [values[index]] : [values[index], null]));
    return { type: places.length === 3 ? "scatter3d" : "scattergl", mode: "lines", ...named(places.map(broken)), line: look, hoverinfo: "skip" };
  }

  function solids(layer) {
    const { values, categories, palette } = quantity();
    return layer.parts.filter((part) => !state.hidden.has(part.label)).map((part, index) => ({
      type: "mesh3d",
      ...named(part.places),
      i: part.triangles[0], j: part.triangles[1], k: part.triangles[2],
      ...(state.colour === "label" ? { color: palette[part.label] }
        : categories ? { vertexcolor: part.rows.map((row) => colourOf(values[row])) }
        : { intensity: part.rows.map((row) => values[row] || 0), ...ramp(index === 0) }),
      lighting: { ambient: 0.55, diffuse: 0.6, specular: 0.15, roughness: 0.5, fresnel: 0.05, vertexnormalsepsilon: 0, facenormalsepsilon: 0 },
      lightposition: { x: -1e4, y: 2e4, z: 1e4 },
      opacity: state.picked === null ? 1 : 0.15,
      hoverinfo: "skip",
    }));
  }

  function lattice({ x, y, fields }) {
    const { categories, limits } = quantity();
    const cell = (index) => (fields.label[index] < -1 || state.hidden.has(fields.label[index]) ? NaN : fields[state.colour][index]);
    const z = y.map((_, row) => x.map((_, column) => cell(row * x.length + column)));
    const bands = [data.none, ...quantity().palette];
    const steps = bands.flatMap((colour, band) => [[band / bands.length, colour], [(band + 1) / bands.length, colour]]);
    const paint = categories
      ? { colorscale: steps, zmin: -1.5, zmax: bands.length - 1.5, showscale: false }
      : { colorscale: data.ramp, zmin: limits[0], zmax: limits[1], colorbar: colourbar() };
    return [{ type: "heatmap", x, y, z, ...paint, hoverinfo: "x+y+z", hoverongaps: false }];
  }

  // Solids and grids hold no single trajectories, so the picked one comes from a layer on the same axes.
  function pickedTraces(layer) {
    const source = layer.rows ? layer : data.layers.find((each) => each.rows && `${each.titles}` === `${layer.titles}`);
    if (state.picked === null || !source) return [];
    const indices = [...source.rows.keys()].filter((index) => source.rows[index] === state.picked);
    if (source.joined) return [line(source, indices, { color: "#000", width: 3 })];
    const places = source.places.map((values) => indices.map((index) => values[index]));
    const size = (indices.length > 1 ? 5 : 12) * (places.length === 3 ? 0.7 : 1);
    return [{ type: places.length === 3 ? "scatter3d" : "scattergl", mode: "markers", ...named(places), marker: { color: "#000", size }, hoverinfo: "skip" }];
  }

  function layout(titles, { name, bounds = [], shape = [1, 1, 1], camera = [24, -56] }) {
    const axis = (k) => ({ title: { text: plain(titles[k]) }, range: bounds[k] && [...bounds[k]], zeroline: false, showgrid: titles.length === 3, showspikes: false });
    const common = { showlegend: false, uirevision: name, font: { family: "system-ui, sans-serif", color: INK, size: 12 }, hovermode: "closest" };
    if (titles.length === 3) {
      const [up, around] = camera.map((degrees) => (degrees * Math.PI) / 180);
      const far = 1.3 * Math.hypot(...shape);
      const eye = { x: far * Math.cos(up) * Math.cos(around), y: far * Math.cos(up) * Math.sin(around), z: far * Math.sin(up) };
      const wall = (k) => ({ ...axis(k), showbackground: true, backgroundcolor: "#f7f7f8", gridcolor: "#fff", nticks: 6 });
      const scene = { xaxis: wall(0), yaxis: wall(1), zaxis: wall(2), aspectmode: "manual", aspectratio: named(shape), camera: { eye, center: { x: 0, y: 0, z: -0.1 } } };
      return { ...common, scene, margin: { l: 0, r: 0, t: 0, b: 0 } };
    }
    const edge = (k) => ({ ...axis(k), constrain: "domain", showline: true, mirror: true, linecolor: INK, ticks: "outside", automargin: true });
    const scale = (k) => shape[k] / (bounds[k][1] - bounds[k][0]);
    const aspect = bounds.length === 2 ? { scaleanchor: "x", scaleratio: scale(1) / scale(0) } : {};
    return { ...common, xaxis: edge(0), yaxis: { ...edge(1), ...aspect }, margin: { l: 55, r: 10, t: 26, b: 45 } };
  }

  const markerSize = (count) => Math.min(8, Math.max(2, 420 / Math.sqrt(count)));

  function drawPortrait() {
    const { layer } = state;
    const traces = {
      solids,
      lattice,
      points: () => markers(layer.places, layer.rows, markerSize(layer.rows.length), { hover: layer.name === "Seeds" }),
      lines: () => grouped(layer.rows, true).map(([color, indices]) => line(layer, indices, { color, width: 1.2 })),
    }[layer.kind](layer);
    const anchor = layer.titles.length === 3 && !traces.length ? [{ type: "scatter3d", x: [], y: [], z: [] }] : [];
    element("caption").textContent = `${layer.caption}.`;
    const { categories, values } = quantity();
    const present = categories && state.colour !== "label" ? [...new Set(values)].sort((a, b) => a - b).slice(0, 16) : [];
    element("key").replaceChildren(...present.flatMap((category) => {
      const swatch = document.createElement("i");
      swatch.style.background = colourOf(category);
      return [swatch, categories[category] ?? "none"];
    }));
    for (const button of element("layers").children) button.setAttribute("aria-pressed", button.textContent === layer.name);
    return Plotly.react("portrait", [...traces, ...anchor, ...pickedTraces(layer)], layout(layer.titles, layer), CONFIG);
  }

  function drawQuotient() {
    const chosen = state.axes.filter(Boolean).map((k) => data.quantities[`coordinate_${k}`] ?? { title: "", values: labels.map(() => 0) });
    const places = chosen.map((each) => each.values);
    const traces = markers(places, [...labels.keys()], Math.max(3, Math.min(7, markerSize(labels.length))), { keyed: false, hover: true });
    if (state.picked !== null && traces.length) {
      const marker = { color: "#000", size: places.length === 3 ? 8 : 14, symbol: "circle-open", line: { width: 2 } };
      traces.push({ type: traces[0].type, mode: "markers", ...named(places.map((values) => [values[state.picked]])), marker, hoverinfo: "skip" });
    }
    return Plotly.react("quotient", traces, layout(chosen.map((each) => each.title), { name: `${state.axes}` }), CONFIG);
  }

  async function draw() {
    document.body.setAttribute("aria-busy", true);
    await Promise.all([drawPortrait(), drawQuotient()]);
    document.body.setAttribute("aria-busy", false);
  }

  function describe(row) {
    const facts = ["label", "status", "regularity", "confidence", "duration"].map((name) => {
      const { title, categories, values } = data.quantities[name];
      return `${title} ${categories ? categories[values[row]] ?? "none" : Number(values[row].toPrecision(3))}`;
    });
    return `Trajectory ${data.ids[row]}: ${facts.join(", ")}. Click it again to put it out.`;
  }

  const invitation = element("picked").textContent;
  let lastPick = -Infinity;
  function pick({ points: [{ customdata: row }] }) {
    // A 3D scene repeats its click for as long as the button is down.
    const repeated = performance.now() - lastPick < 400;
    lastPick = performance.now();
    if (row === undefined || repeated) return;
    state.picked = row === state.picked ? null : row;
    element("picked").textContent = state.picked === null ? invitation : describe(row);
    setTimeout(draw);
  }

  function menu(select, options, value, change) {
    select.replaceChildren(...options.map(([key, title]) => new Option(title, key)));
    select.value = value;
    select.onchange = () => (change(select.value), draw());
    return select;
  }

  element("layers").replaceChildren(...data.layers.map((layer) => {
    const button = document.createElement("button");
    button.textContent = layer.name;
    button.onclick = () => ((state.layer = layer), draw());
    return button;
  }));
  menu(element("colour"), data.offered.map((name) => [name, data.quantities[name].title]), state.colour, (name) => (state.colour = name));
  const coordinates = Object.keys(data.quantities).filter((name) => name.startsWith("coordinate_")).map((name, k) => [k + 1, data.quantities[name].title]);
  for (const [axis, name] of ["Across", "Up", "Depth"].slice(0, coordinates.length).entries()) {
    const select = menu(document.createElement("select"), axis < 2 ? coordinates : [[0, "2D"], ...coordinates], state.axes[axis], (k) => (state.axes[axis] = +k));
    select.setAttribute("aria-label", name);
    element("coordinates").append(select);
  }
  for (const box of document.querySelectorAll("#structures input")) {
    box.checked = true;
    box.onchange = () => (state.hidden[box.checked ? "delete" : "add"](+box.value), draw());
  }
  draw().then(() => ["portrait", "quotient"].forEach((id) => element(id).on("plotly_click", pick)));
})();
