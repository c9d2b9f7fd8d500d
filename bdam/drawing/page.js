// Draws what page.py puts in #data. Leaflet takes a string for HTML, so users' text reaches it only inside elements.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const { nodes, edges } = data;
const INK = "#1a1a1a";
const LINES = {
  corridor: { color: "#c9e6f7", weight: 15 },
  hardened: { color: "#7b3294", weight: 11, lineCap: "butt" },
  ranked: { color: "#7b3294", weight: 11, lineCap: "butt" },
  destroyed: { color: "#d55e00", weight: 9, lineCap: "butt" },
  after: { color: "#0072b2", weight: 4.5 },
  before: { color: INK, weight: 3, dashArray: "0.1 7" },
  supply: { color: "#009e73", weight: 2.5, dashArray: "7 4", lineCap: "butt" },
};
const MARKS = {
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
  preferCanvas: true,
  zoomSnap: 0.25,
  minZoom: data.onGlobe ? 0 : -1,
  maxZoom: data.onGlobe ? 21 : 14,
});
map.fitBounds(data.view, { paddingBottomRight: [map.getSize().x > 700 ? 150 : 0, 0] }); // room for the legend
map.attributionControl.setPrefix("Leaflet");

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
  const style = { color: data.tiles ? "#666" : "#aaa", weight: lines.length > 5000 ? 1 : 1.6, interactive: false };
  for (let start = 0; start < lines.length; start += BUNDLE) L.polyline(lines.slice(start, start + BUNDLE), style).addTo(map);
}

function symbol(kind) {
  const [fill, shape] = MARKS[kind];
  return `<svg width="20" height="20" viewBox="-10 -10 20 20"><path d="${shape}" fill="${fill}" stroke="${fill === INK ? "white" : INK}"/></svg>`;
}

function drawPlan() {
  const key = {};
  for (const { kind, words, lines } of data.layers) {
    const style = LINES[kind], layer = L.polyline(lines, { ...style, interactive: false }).addTo(map);
    const sample = `<path d="M3 10H17" stroke="${style.color}" stroke-width="${Math.min(style.weight, 8)}" stroke-linecap="${style.lineCap ?? "round"}" stroke-dasharray="${style.dashArray ?? ""}"/>`;
    if (words) key[`<svg width="20" height="20">${sample}</svg>${words}`] = layer;
    if (kind === "corridor") layer.bringToBack();
  }
  for (const { kind, words, places } of data.marks) {
    const icon = L.divIcon({ className: "mark", html: symbol(kind), iconSize: [20, 20] });
    key[symbol(kind) + words] = L.layerGroup(places.map((place) => L.marker(place, { icon, interactive: false, keyboard: false }))).addTo(map);
  }
  for (const node of data.ends) {
    L.tooltip({ permanent: true, direction: "bottom", offset: [0, 8], className: "end", pane: "shadowPane" })
      .setLatLng(nodes.place[node]).setContent(element("span", nodes.name[node])).addTo(map);
  }
  const numbers = data.items.flatMap(({ place }, row) => {
    const icon = L.divIcon({ className: "number", html: element("span", row + 1), iconSize: [0, 0] });
    return place ? [L.marker(place, { icon, zIndexOffset: 1000 - row }).on("click", () => choose(row))] : [];
  });
  if (numbers.length) key["numbers, as in the table"] = L.layerGroup(numbers).addTo(map);
  L.control.layers({}, Object.fromEntries(Object.entries(key).reverse()), { collapsed: false }).addTo(map);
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

const rows = [...document.querySelectorAll("tbody tr")], halo = L.featureGroup().addTo(map);

function choose(row) {
  const item = data.items[row], glow = { color: "#ffd400", weight: 24, opacity: 0.9, interactive: false };
  rows.forEach((each, other) => each.classList.toggle("chosen", other === row));
  rows[row].scrollIntoView({ block: "nearest" });
  halo.clearLayers();
  if (item.also.length) halo.addLayer(L.polyline(item.also.map(course), { ...glow, color: "#ffa8a8" }));
  if (item.edges.length) halo.addLayer(L.polyline(item.edges.map(course), glow));
  else if (item.place) halo.addLayer(L.circleMarker(item.place, { ...glow, radius: 8 }));
  if (!halo.getLayers().length) return;
  halo.bringToBack();
  const closest = Math.max(map.getZoom(), map.getBoundsZoom(data.view) + 2);
  map.fitBounds(item.edges.length ? halo.getBounds().pad(0.3) : [item.place], { maxZoom: closest });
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
  return found.slice(0, 2); // a street's two ways
}

function describe(point) {
  const reach = REACH / map.getZoomScale(map.getZoom(), 0), facts = element("div", "");
  const near = streetsAt(point, reach);
  const node = near.flatMap((edge) => [edges.u[edge], edges.v[edge]]).find((end) => junctions[end].distanceTo(point) < reach / 3);
  if (node !== undefined) {
    facts.append(element("b", nodes.name[node]), element("div", `node ${nodes.id[node]}`));
    return facts;
  }
  for (const edge of near) {
    const ends = [edges.u[edge], edges.v[edge]].map((end) => nodes.name[end]).join(data.directed ? " → " : " – ");
    const number = data.items.findIndex((item) => item.place && item.edges.includes(edge)) + 1;
    facts.append(element("b", edges.name[edge] ?? ends), element("div", edges.name[edge] ? ends : ""));
    facts.append(element("div", `edge ${edge}${number ? `, no. ${number} in the table` : ""}`));
    for (const [heading, values] of edges.values) {
      const repeated = edge !== near[0] && values[edge] === values[near[0]];
      if (values[edge] && !repeated) facts.append(element("div", `${heading}: ${values[edge]}`));
    }
  }
  return near.length ? facts : null;
}

const tip = L.tooltip({ className: "facts", opacity: 0.96, offset: [12, 0] });
map.on("mousemove click", ({ latlng, originalEvent }) => {
  const facts = originalEvent.buttons ? null : describe(flat(latlng));
  if (facts) tip.setLatLng(latlng).setContent(facts).addTo(map);
  else tip.remove();
});
map.on("mouseout zoomstart", () => tip.remove());
rows.forEach((row, number) => {
  row.addEventListener("click", () => choose(number));
  row.addEventListener("keydown", (event) => event.key === "Enter" && choose(number));
});

if (data.tiles) {
  const host = data.tiles.split("/")[2];
  const credit = host.endsWith("openstreetmap.org") ? "© OpenStreetMap contributors" : `Tiles: ${host}`;
  L.tileLayer(data.tiles, { attribution: element("span", credit).outerHTML, maxZoom: 21, maxNativeZoom: 19, opacity: 0.6 }).addTo(map);
}
drawNetwork();
drawPlan();
if (data.unit) drawScale();
