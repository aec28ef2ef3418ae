// The live pictures, and the controls that work them. Without WebGL the page keeps its still picture.
const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetViews"]], toImageButtonOptions: { scale: 3 } };
const FRAME_MILLISECONDS = 120;
const treeRows = [...document.querySelectorAll("#structures tbody tr")];
const numberOf = (row) => Number(row.dataset.number);

function drawPanel(id) {
  const layer = state.layers[id];
  if (!layer) return null;
  const frame = frameOf(layer);
  const setting = layout(layer);
  const holder = setting.scene ?? setting;
  holder.annotations = [...(holder.annotations ?? []), ...numbers(frame)];
  setting.shapes?.push(...tints(frame));
  const present = (name) => layer.ground?.[name][0].length;
  const remarks = [
    present("land") && "Beige: land.",
    present("edge") && "Dashed: the edge of the domain.",
    present("box") && "Dotted box: that of the basis.",
    frame.paths.length && "Lines: the outlines and the paths of the centres.",
    frame.absent.length && "Dotted outline: a vortex of another time.",
    layer.attractors.length && "Black: attractors.",
    frame.spots.length && "Large dots: attracting points.",
  ];
  element(`${id}-caption`).textContent = [`${frame.caption}.`, ...remarks.filter(Boolean)].join(" ");
  const keyed = id === (state.layers.beside ? "beside" : "portrait");
  return Plotly.react(id, tracesOf(layer, { keyed, width: element(id).clientWidth }), setting, CONFIG);
}

function drawQuotient() {
  if (!element("quotient")) return null;
  const chosen = state.axes.filter(Boolean).map(coordinate);
  const places = chosen.map((each) => each.values);
  const traces = markers({ places, rows: [...classes.keys()] }, Math.max(3, Math.min(7, markerSize(classes.length))), { hover: true });
  if (state.picked !== null && traces.length) {
    const marker = { color: "#000", size: places.length === 3 ? 8 : 14, symbol: "circle-open", line: { width: 2 } };
    traces.push({ type: traces[0].type, mode: "markers", ...named(places.map((values) => [values[state.picked]])), marker, hoverinfo: "skip" });
  }
  return Plotly.react("quotient", traces, layout({ titles: chosen.map((each) => each.title), name: `${state.axes}` }), CONFIG);
}

const filmLayer = () => Object.values(state.layers).find((layer) => layer?.frames.length > 1);

function showControls() {
  for (const [index, button] of [...element("layers").children].entries()) {
    button.setAttribute("aria-pressed", data.layers[index] === state.layers.portrait);
  }
  const film = filmLayer();
  element("player").hidden = !film;
  if (film) {
    element("slider-name").textContent = film.slider === "time" ? "Time" : "Forcing phase";
    Object.assign(element("slider"), { max: film.frames.length - 1, value: state.step });
    element("moment").textContent = film.slider === "time" ? frameOf(film).caption : `${(state.step / film.frames.length).toFixed(2)} of a period`;
  }
  for (const row of treeRows) {
    const box = row.querySelector("input");
    box.checked = anyShown(numberOf(row));
    box.indeterminate = box.checked && family(numberOf(row)).some((each) => state.hidden.has(each));
    row.querySelector(".isolate").setAttribute("aria-pressed", numberOf(row) === state.isolated);
  }
  const { categories, palette, values } = quantity();
  const present = categories && !state.colour.endsWith("label") ? [...new Set(values)].sort((a, b) => a - b).slice(0, 16) : [];
  element("key").replaceChildren(...present.flatMap((category) => {
    const swatch = document.createElement("i");
    swatch.style.background = palette.at(category);
    return [swatch, categories[category] ?? "none"];
  }));
}

async function busy(work) {
  document.body.setAttribute("aria-busy", true);
  showControls();
  await Promise.all(work());
  document.body.setAttribute("aria-busy", false);
}

const draw = () => busy(() => [drawPanel("portrait"), drawPanel("beside"), drawQuotient()]);

function moveTo(step) {
  state.step = step;
  return busy(() => Object.keys(state.layers).filter((id) => state.layers[id]?.frames.length > 1).map(drawPanel));
}

let playing = null;
async function playOrPause() {
  const own = (playing = playing ? null : {});
  element("play").textContent = own ? "Pause" : "Play";
  while (own && playing === own) {
    const film = filmLayer();
    await Promise.all([film && moveTo((state.step + 1) % film.frames.length), new Promise((resume) => setTimeout(resume, FRAME_MILLISECONDS))]);
  }
}

function describe(row) {
  const facts = ["fine_label", "status", "regularity", "confidence", "duration"].map((name) => {
    const { title, categories, values } = data.quantities[name];
    return `${title} ${categories ? categories[values[row]] ?? "none" : Number(values[row].toPrecision(3))}`;
  });
  return `Trajectory ${data.ids[row]}: ${facts.join(", ")}. Click it again to clear the highlight.`;
}

const invitation = element("picked")?.textContent;
let lastPick = -Infinity;
function pick({ points: [{ customdata: row }] }) {
  // A 3D scene repeats its click for as long as the button is down.
  const repeated = performance.now() - lastPick < 400;
  lastPick = performance.now();
  if (row === undefined || repeated) return;
  state.picked = row === state.picked ? null : row;
  if (invitation) element("picked").textContent = state.picked === null ? invitation : describe(row);
  setTimeout(draw);
}

function menu(select, options, value, change) {
  select.replaceChildren(...options.map(([value, title]) => new Option(title, value)));
  select.value = value;
  select.onchange = () => (change(select.value), draw());
  return select;
}

// A row shows if every row above it in the tree is open.
function foldTree() {
  const opened = new Set([-1]);
  for (const row of treeRows) {
    row.hidden = !opened.has(data.parents[numberOf(row)] ?? -1);
    if (!row.hidden && row.querySelector(".open")?.getAttribute("aria-expanded") === "true") opened.add(numberOf(row));
  }
}

function connectTree() {
  for (const row of treeRows) {
    const number = numberOf(row);
    row.querySelector("input").onchange = ({ target }) => {
      for (const each of family(number)) state.hidden[target.checked ? "delete" : "add"](each);
      draw();
    };
    row.querySelector(".isolate").onclick = () => {
      state.isolated = state.isolated === number ? null : number;
      const kept = new Set(family(number));
      state.hidden = new Set(state.isolated === null ? [] : [-1, ...data.parents.keys()].filter((each) => !kept.has(each)));
      draw();
    };
  }
}

function connectPictures() {
  element("layers").replaceChildren(...data.layers.map((layer) => {
    const button = document.createElement("button");
    button.textContent = layer.name;
    button.onclick = () => ((state.layers.portrait = layer), draw());
    return button;
  }));
  if (state.layers.beside) {
    menu(element("beside-layer"), data.layers.map((layer, index) => [index, layer.name]), 1, (index) => (state.layers.beside = data.layers[index]));
  }
  const colours = data.offered.filter((name) => name !== "label" || data.colour !== "label");
  menu(element("colour"), colours.map((name) => [name, data.quantities[name].title]), state.colour, (name) => (state.colour = name));
  const coordinates = Object.keys(data.quantities).filter((name) => /^coordinate_\d+$/.test(name)).map((name, k) => [k + 1, data.quantities[name].title]);
  for (const [axis, name] of ["Across", "Up", "Depth"].slice(0, coordinates.length).entries()) {
    const select = menu(document.createElement("select"), axis < 2 ? coordinates : [[0, "2D"], ...coordinates], state.axes[axis], (k) => (state.axes[axis] = +k));
    select.setAttribute("aria-label", name);
    element("coordinates").append(select);
  }
  element("slider").oninput = ({ target }) => moveTo(Number(target.value));
  element("play").onclick = playOrPause;
}

async function start() {
  for (const button of document.querySelectorAll("#structures .open")) {
    button.onclick = () => (button.setAttribute("aria-expanded", button.getAttribute("aria-expanded") !== "true"), foldTree());
  }
  foldTree();
  document.body.classList.add("scripted");
  const probe = document.createElement("canvas").getContext("webgl");
  if (probe) {
    probe.getExtension("WEBGL_lose_context")?.loseContext();
    document.body.classList.add("interactive");
    connectTree();
    connectPictures();
    await draw();
    for (const id of ["portrait", "beside", "quotient"]) element(id)?.on?.("plotly_click", pick);
  }
  await drawPlates();
  document.body.dataset.plates = "drawn";
}

start();
