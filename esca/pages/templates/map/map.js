const PALETTE = ["#0b63b6", "#c2590a", "#0a7d4f", "#9a2fae", "#7a6400", "#c21f6b", "#00808f", "#4a3f35"];
const data = JSON.parse(byId("data").textContent);
const describe = (tag, entry) => el(tag, el("b", entry.title), entry.lines.map((line) => el("span", line)));

function entriesOf() {
  const scooter = (one, fate, rest) => ({
    title: one.code ? `${one.code} (${one.id})` : one.id, lines: [one.about, fate], at: one.at, scooter: one, ...rest,
  });
  const entries = data.leftOut.map((one) => scooter(one, `Left out: ${one.why}`, { kind: "out", far: one.far }));
  for (const charger of data.chargers) {
    const tour = charger.stops.length ? { path: charger.path, colour: PALETTE[charger.colour] } : null;
    const stops = charger.stops.map((stop, place) => scooter(stop, `Stop ${place + 1} of ${charger.id}`, { tour, kind: "stop" }));
    const title = charger.name ? `${charger.id} ${charger.name}` : charger.id;
    entries.push({ title, lines: [`Charger: ${charger.about}`], at: charger.at, tour, kind: tour ? "home" : "idle", charger, stops }, ...stops);
  }
  return [...entries, ...data.hubs.map((one) => ({ ...one, kind: "hub" })), ...data.depots.map((one) => ({ ...one, kind: "depot" }))];
}

const entries = entriesOf();
const map = L.map("map", { preferCanvas: true, zoomSnap: 0.25, maxZoom: 19 });
const chosen = L.polyline([], { weight: 6, interactive: false });
let controlsFor = () => null;

function show(entry, move) {
  chosen.setLatLngs(entry.tour ? entry.tour.path : []).setStyle({ color: entry.tour?.colour }).addTo(map).bringToBack();
  if (move) map.fitBounds(entry.tour ? entry.tour.path : [entry.at], { maxZoom: 16, padding: [90, 90], animate: false });
  L.popup({ minWidth: 220, autoPanPaddingBottomRight: [170, 10] }).setLatLng(entry.at).setContent(el("div", describe("div", entry), controlsFor(entry))).openOn(map);
}

function drawMap() {
  const layers = { zone: L.layerGroup(), tour: L.layerGroup(), idle: L.layerGroup(), out: L.layerGroup(), hub: L.layerGroup() };
  // A stray a hundred kilometres off must not shrink the city to a dot.
  const near = entries.filter((entry) => entry.kind !== "idle" && !entry.far);
  map.fitBounds((near.length ? near : entries).map((entry) => entry.at), { padding: [24, 24], maxZoom: 16, animate: false });
  // Tile servers ask who is calling. They learn the host, and never a link.
  if (data.tiles) L.tileLayer(data.tiles, { attribution: data.credit, maxZoom: 19, referrerPolicy: "strict-origin" }).addTo(map);
  for (const zone of data.zones) {
    L.polygon(zone.rings, { color: "#7b8680", weight: 1, fillOpacity: 0.04 })
      .bindTooltip(() => el("b", zone.name), { sticky: true }).addTo(layers.zone);
  }
  for (const entry of entries.filter((one) => one.kind === "home")) {
    L.polyline(entry.tour.path, { color: entry.tour.colour, weight: 1.8, opacity: 0.7, interactive: false }).addTo(layers.tour);
  }
  for (const entry of entries) {
    const colour = entry.tour?.colour;
    entry.style = {
      stop: { radius: 4, color: "#fff", weight: 1, fillColor: colour },
      home: { radius: 5, color: colour, weight: 2.5, fillColor: "#fff" },
      idle: { radius: 3.5, color: "#7b8680", weight: 1.5, fillColor: "#d9ddd9" },
      out: { radius: 6, color: "#fff", weight: 1.5, fillColor: "#d92b1f" },
      hub: { radius: 5, color: "#17201c", weight: 1.5, fillColor: "#7be0ae" },
      depot: { radius: 8, color: "#17201c", weight: 3, fillColor: "#ffd43b" },
    }[entry.kind];
    entry.marker = L.circleMarker(entry.at, { fillOpacity: 1, ...entry.style }).on("click", () => show(entry));
    entry.marker.addTo(layers[entry.kind] ?? layers.tour);
  }
  Object.values(layers).forEach((layer) => layer.addTo(map));
  L.control.scale().addTo(map);
  L.control.layers(null, { Zones: layers.zone, Tours: layers.tour, "Idle chargers": layers.idle, "Left out": layers.out, ...(data.hubs.length && { Hubs: layers.hub }) }, { collapsed: false }).addTo(map);
}

function listTours() {
  for (const entry of entries.filter((one) => one.kind === "home")) {
    const dot = el("i");
    dot.style.background = entry.tour.colour;
    entry.progress = el("span.soft", entry.charger.about);
    const name = Object.assign(el("button", dot, el("b", entry.title), entry.progress), { onclick: () => show(entry, true) });
    const sheet = link("Sheet", data.live ? `${HERE}/sheet?charger=${encodeURIComponent(entry.charger.id)}` : entry.charger.sheet);
    sheet.ariaLabel = `Sheet of ${entry.title}`;
    byId("tours").append((entry.row = el("li", name, sheet)));
  }
}

byId("search").oninput = ({ target }) => {
  const wanted = target.value.trim().toLowerCase();
  const matches = wanted ? entries.filter((entry) => entry.title.toLowerCase().includes(wanted)) : [];
  matches.sort((a, b) => a.title.length - b.title.length);
  byId("found").replaceChildren(...matches.slice(0, 12).map((entry) =>
    Object.assign(describe("button", entry), { onclick: () => show(entry, true) })));
  if (wanted && !matches.length) byId("found").append("No low scooter or charger of that name.");
};
byId("search").onkeydown = (event) => { if (event.key === "Enter") byId("found").querySelector("button")?.click(); };
drawMap();
listTours();
