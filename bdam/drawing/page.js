// Draws what page.py puts in #data. Leaflet takes a string for HTML, so users' text reaches it only inside elements.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const { nodes, edges } = data;
const INK = "#1a1a1a";
const LINES = {
  corridor: { color: "#c9e6f7", weight: 15 },
  loaded: { color: "#0072b2", weight: 4.5 },
  hardened: { color: "#7b3294", weight: 11, lineCap: "butt" },
  ranked: { color: "#7b3294", weight: 11, lineCap: "butt" },
  destroyed: { color: "#d55e00", weight: 9, lineCap: "butt" },
  after: { color: "#0072b2", weight: 4.5 },
  before: { color: INK, weight: 3, dashArray: "0.1 7" },
  supply: { color: "#009e73", weight: 2.5, dashArray: "7 4", lineCap: "butt" },
};
const MARKS = {
  origin: ["#f0e442", "M-8 7H8L0-8Z"],
  hardened: ["#7b3294", "M0-9 9-3 6 8H-6L-9-3Z"],
  destroyed: ["#d55e00", "M0-4 4-8 8-4 4 0 8 4 4 8 0 4-4 8-8 4-4 0-8-4-4-8Z"],
  hub: ["#009e73", "M-6-6H6V6H-6Z"],
  ward: ["#f0e442", "M0-9 9 0 0 9-9 0Z"],
  unsupplied: ["white", "M-8-7H8L0 8Z"],
  source: [INK, "M-7 0A7 7 0 1 0 7 0A7 7 0 1 0-7 0Z"],
  target: [INK, "M0-10 2.5-3.3 9.5-3 4 1.3 6 8 0 4-6 8-4 1.3-9.5-3-2.5-3.3Z"],
};
const REACH = 9; // pixels within which pointing finds a street
const BUNDLE = 400; // streets in one path: a canvas is slow with very many paths, and with one very long one

const map = L.map("map", {
  crs: data.onGlobe ? L.CRS.EPSG3857 : L.CRS.Simple,
  zoomSnap: 0.25,
  minZoom: data.onGlobe ? 0 : -1,
  maxZoom: data.onGlobe ? 21 : 14,
});
map.attributionControl.setPrefix("Leaflet");
// From the lowest up: the yellow halo and the corridor, the network, and then the plan in Leaflet's own panes.
["halo", "corridor", "network"].forEach((pane, height) => (map.createPane(pane).style.zIndex = 300 + height));
const $ = (selector) => document.querySelector(selector), all = (selector) => [...document.querySelectorAll(selector)];

const course = (edge) => data.courses[edge] ?? [nodes.place[edges.u[edge]], nodes.place[edges.v[edge]]];

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function drawNetwork() {
  const straight = new Set(), lines = [];
  edges.u.forEach((u, edge) => {
    const pair = Math.min(u, edges.v[edge]) * nodes.id.length + Math.max(u, edges.v[edge]);
    if (edge in data.courses || !straight.has(pair)) lines.push(course(edge));
    if (!(edge in data.courses)) straight.add(pair);
  });
  const renderer = L.canvas({ pane: "network" });
  const style = { color: data.tiles ? "#666" : "#aaa", weight: lines.length > 5000 ? 1 : 1.6, interactive: false, renderer };
  for (let start = 0; start < lines.length; start += BUNDLE) L.polyline(lines.slice(start, start + BUNDLE), style).addTo(map);
  for (const node of data.ends) {
    L.tooltip({ permanent: true, direction: "bottom", offset: [0, 8], className: "end", pane: "shadowPane" })
      .setLatLng(nodes.place[node]).setContent(element("span", nodes.name[node])).addTo(map);
  }
}

function symbol(kind) {
  const { color, weight, lineCap = "round", dashArray = "" } = LINES[kind] ?? {}, [fill, shape] = MARKS[kind] ?? [];
  const path = shape
    ? `d="${shape}" fill="${fill}" stroke="${fill === INK ? "white" : INK}"`
    : `d="M-7 0H7" stroke="${color}" stroke-width="${Math.min(weight, 8)}" stroke-linecap="${lineCap}" stroke-dasharray="${dashArray}"`;
  return `<svg width="20" height="20" viewBox="-10 -10 20 20"><path ${path}/></svg>`;
}

// The plan is always drawn afresh, in one order, so no switch can change what covers what.
const plan = L.layerGroup().addTo(map), switches = {};
let shown = "";

function drawPlan() {
  const { lines, marks } = data.views[shown], drawn = (styles, held) => Object.keys(styles).filter((kind) => held[kind] && switches[kind].checked);
  plan.clearLayers();
  for (const kind of drawn(LINES, lines)) {
    plan.addLayer(L.polyline(lines[kind], { ...LINES[kind], interactive: false, pane: kind === "corridor" ? kind : "overlayPane" }));
  }
  for (const kind of drawn(MARKS, marks)) {
    const icon = L.divIcon({ className: `mark ${kind}`, html: symbol(kind), iconSize: [20, 20] });
    for (const place of marks[kind]) plan.addLayer(L.marker(place, { icon, interactive: false, keyboard: false }));
  }
  for (const words of all("[data-view]")) words.hidden = words.dataset.view !== shown;
}

// One switch serves a kind's line and its mark.
function drawLegend() {
  const add = (picture, words, change) => {
    const label = element("label", ""), box = Object.assign(element("input", ""), { type: "checkbox", checked: true, onchange: change });
    label.innerHTML = picture;
    label.prepend(box);
    label.append(words);
    $("#legend div").append(label);
    return box;
  };
  for (const kind of Object.keys({ ...LINES, ...MARKS }).reverse()) {
    const used = Object.values(data.views).some(({ lines, marks }) => lines[kind] || marks[kind]);
    if (used) switches[kind] = add(symbol(kind), data.words[kind], drawPlan);
  }
  if (numbers.length) add("", "numbers, as in the table", ({ target }) => numbers.forEach((number) => (number.getElement().hidden = !target.checked)));
  $("#legend").open = matchMedia("(min-width: 801px)").matches;
}

const numbers = data.rows.flatMap((mark, row) => {
  const icon = L.divIcon({ className: "number", html: element("span", row + 1), iconSize: [0, 0] });
  return mark ? [L.marker(mark.place, { icon, zIndexOffset: 1000, row })] : [];
});

// Each number takes a free cell of a grid on the screen, beside its place, and off the other places if it can.
// In a crowd it waits for a closer zoom.
function spreadNumbers() {
  const taken = new Set(), width = 13 + 7 * String(data.rows.length).length, height = 20;
  const places = numbers.map((number) => map.project(number.getLatLng()));
  const marked = new Set(places.map(({ x, y }) => String([Math.floor(x / width), Math.floor(y / height)])));
  for (const number of new Set([...numbers.filter(({ options }) => data.rows[options.row] === pinned), ...numbers])) {
    const { x, y } = map.project(number.getLatLng()), column = Math.ceil((x + 2) / width), line = Math.round(y / height);
    const free = [column, column - 2, column + 1].flatMap((across) => [[across, line - 1], [across, line]]).filter((each) => !taken.has(String(each)));
    const cell = free.find((each) => !marked.has(String(each))) ?? free[0];
    taken.add(String(cell));
    number.getElement().style.visibility = cell ? "" : "hidden";
    if (cell) number.getElement().firstChild.style.translate = `${cell[0] * width - x}px ${cell[1] * height - y}px`;
  }
}

function drawScale() {
  const scale = L.control.scale({ imperial: false, maxWidth: 140 });
  if (!data.onGlobe) {
    const inMetres = scale._updateMetric;
    scale._updateMetric = function (span) {
      const most = span * data.unit.size, round = Number(this._getRoundNum(most * 1e6) / 1e6);
      if (data.unit.metres) inMetres.call(this, most);
      else this._updateScale(this._mScale, `length ${round.toLocaleString("en")}`, round / most);
    };
  }
  scale.addTo(map);
}

// Pointing searches every segment. That is quick for a city, and spares Leaflet a layer for each street.
const flat = (place) => map.project(place, 0);
const junctions = nodes.place.map(flat);
const courses = edges.u.map((u, edge) => data.courses[edge]?.map(flat) ?? [junctions[u], junctions[edges.v[edge]]]);

function streetsAt(point, reach) {
  let least = reach, found = [];
  courses.forEach((line, edge) => {
    let distance = Infinity;
    for (let k = 1; k < line.length; k++) {
      distance = Math.min(distance, L.LineUtil.pointToSegmentDistance(point, line[k - 1], line[k]));
    }
    if (distance < least - reach / 100) [least, found] = [distance, [edge]];
    else if (distance < least + reach / 100) found.push(edge);
  });
  return found;
}

// A spot is a junction, { node }, or streets, { edges }.
function spotAt(place) {
  const point = flat(place), reach = REACH / map.getZoomScale(map.getZoom(), 0), near = streetsAt(point, reach);
  const node = near.flatMap((edge) => [edges.u[edge], edges.v[edge]]).find((end) => junctions[end].distanceTo(point) < reach / 3);
  return node !== undefined ? { node, edges: [] } : near.length ? { edges: near } : null;
}

const endsOf = (edge) => [edges.u[edge], edges.v[edge]].map((end) => nodes.name[end]).join(data.directed ? " → " : " – ");

function factsOf(edge) {
  const number = data.rows.findIndex((mark) => mark?.edges.includes(edge)) + 1;
  const ids = `edge ${edge}, nodes ${nodes.id[edges.u[edge]]} and ${nodes.id[edges.v[edge]]}${number ? `, no. ${number} in the table` : ""}`;
  const values = edges.values.filter(([, texts]) => texts[edge]).map(([heading, texts]) => `${heading}: ${texts[edge]}`);
  return [element("b", edges.name[edge] ?? endsOf(edge)), ...[edges.name[edge] ? endsOf(edge) : "", ...values, ids].map((line) => element("div", line))];
}

// The details lie beside the map, so they cover nothing and no edge of the map cuts them.
const halo = L.featureGroup().addTo(map);
let pinned = null;

function describe(spot) {
  const glow = { color: "#ffd400", weight: 24, opacity: 0.9, interactive: false, pane: "halo" };
  halo.clearLayers();
  $("#details").hidden = !spot;
  if (spot?.edges.length) {
    halo.addLayer(L.polyline(spot.edges.map(course), glow));
    $(".facts").replaceChildren(...spot.edges.flatMap(factsOf));
  } else if (spot) {
    halo.addLayer(L.circleMarker(nodes.place[spot.node], { ...glow, radius: 8 }));
    $(".facts").replaceChildren(element("b", nodes.name[spot.node]), element("div", `node ${nodes.id[spot.node]}`));
  }
}

function pin(spot, row) {
  describe((pinned = spot));
  for (const each of all("[data-row]")) each.classList.toggle("chosen", each.dataset.row === String(row ?? shown));
}

function frame(box) {
  map.invalidateSize();
  map.fitBounds(box, { maxZoom: Math.max(map.getZoom() ?? 0, map.getBoundsZoom(data.views[""].box) + 2), animate: false });
}

// With no row, it goes back to what the page showed first.
function choose(row) {
  const mark = data.rows[row] ?? null;
  shown = row in data.views ? String(row) : "";
  drawPlan();
  pin(mark, row);
  frame(mark && !shown ? (mark.edges.length ? halo.getBounds().pad(0.3) : [mark.place]) : data.views[shown].box);
}

function onChoice(target, act) {
  target.addEventListener("click", (event) => (event.stopPropagation(), act()));
  target.addEventListener("keydown", (event) => ["Enter", " "].includes(event.key) && (event.preventDefault(), act()));
}

let found = -1;
$("form").addEventListener("submit", (event) => {
  event.preventDefault();
  const sought = $("form input").value.trim().toLowerCase(), holding = (words) => [...edges.u.keys()].filter((edge) => words(edge)?.toLowerCase().includes(sought));
  const named = holding((edge) => edges.name[edge]), matches = named.length ? named : holding(endsOf);
  found = matches.find((edge) => edge > found) ?? matches[0] ?? -1;
  pin(found < 0 ? null : { edges: [found] });
  $("form output").value = found < 0 ? "none found" : `${matches.indexOf(found) + 1} of ${matches.length}`;
  if (found >= 0) frame(halo.getBounds().pad(0.3));
});

if (data.tiles) {
  const host = data.tiles.split("/")[2];
  const credit = host.endsWith("openstreetmap.org") ? "© OpenStreetMap contributors" : `Tiles: ${host}`;
  L.tileLayer(data.tiles, { attribution: element("span", credit).outerHTML, maxZoom: 21, maxNativeZoom: 19, opacity: 0.6 }).addTo(map);
}
drawLegend();
choose();
drawNetwork();
if (data.unit) drawScale();
for (const number of numbers) number.addTo(map).getElement().dataset.row = number.options.row;
spreadNumbers();
for (const target of all("[data-row]")) {
  onChoice(target, () => {
    choose(Number(target.dataset.row));
    spreadNumbers();
    if (!target.closest("figure")) $("tr.chosen").scrollIntoView({ block: "nearest" });
  });
}
const dismiss = () => (data.rows[shown] ? choose() : pin(null)); // a mark's own view closes with its details
onChoice($("#details button"), dismiss);
document.addEventListener("keydown", ({ key }) => key === "Escape" && dismiss());
map.on("click", ({ latlng }) => pin(spotAt(latlng)));
map.on("mousemove", ({ latlng, originalEvent }) => originalEvent.buttons || describe(spotAt(latlng) ?? pinned));
map.on("mouseout", () => describe(pinned));
map.on("zoomend", spreadNumbers);
new ResizeObserver(() => map.invalidateSize()).observe($("#map"));
