// Users' text reaches the page through textContent alone.
function describe(tag, title, ...lines) {
  const box = document.createElement(tag);
  box.append(Object.assign(document.createElement("b"), { textContent: title }));
  for (const line of lines) {
    box.append(Object.assign(document.createElement("span"), { textContent: line }));
  }
  return box;
}

function entriesOf(data) {
  const scooter = (one, fate, rest) => ({
    title: one.code ? `${one.code} (${one.id})` : one.id, lines: [one.about, fate], at: one.at, ...rest,
  });
  const entries = data.leftOut.map((one) => scooter(one, `Left out: ${one.why}`, { kind: "out", far: one.far }));
  data.chargers.forEach((charger, index) => {
    const path = [charger.at, ...charger.stops.map((stop) => stop.at), charger.at];
    const tour = charger.stops.length ? { path, colour: `hsl(${35 + ((index * 137.5) % 290)} 70% 38%)` } : null;
    entries.push({ title: charger.id, lines: [`Charger: ${charger.about}`], at: charger.at, tour, kind: tour ? "home" : "idle" });
    charger.stops.forEach((stop, place) => {
      entries.push(scooter(stop, `Stop ${place + 1} of ${charger.id}`, { tour, kind: "stop" }));
    });
  });
  return entries;
}

function draw(map, data, entries) {
  const layers = { zone: L.layerGroup(), tour: L.layerGroup(), idle: L.layerGroup(), out: L.layerGroup() };
  const chosen = L.polyline([], { weight: 6, interactive: false });
  const show = (entry, move) => {
    chosen.setLatLngs(entry.tour ? entry.tour.path : []).setStyle({ color: entry.tour?.colour }).addTo(map);
    if (move) map.fitBounds(entry.tour ? entry.tour.path : [entry.at], { maxZoom: 16, padding: [90, 90], animate: false });
    L.popup().setLatLng(entry.at).setContent(describe("div", entry.title, ...entry.lines)).openOn(map);
  };
  for (const zone of data.zones) {
    L.polygon(zone.rings, { color: "#7b8680", weight: 1, fillOpacity: 0.04 })
      .bindTooltip(() => describe("div", zone.name), { sticky: true }).addTo(layers.zone);
  }
  for (const entry of entries.filter((one) => one.kind === "home")) {
    L.polyline(entry.tour.path, { color: entry.tour.colour, weight: 1.8, opacity: 0.7, interactive: false }).addTo(layers.tour);
  }
  for (const entry of entries) {
    const colour = entry.tour?.colour;
    const style = {
      stop: { radius: 3.5, color: "#fff", weight: 1, fillColor: colour },
      home: { radius: 5, color: colour, weight: 2.5, fillColor: "#fff" },
      idle: { radius: 3.5, color: "#7b8680", weight: 1.5, fillColor: "#d9ddd9" },
      out: { radius: 6, color: "#fff", weight: 1.5, fillColor: "#d92b1f" },
    }[entry.kind];
    L.circleMarker(entry.at, { fillOpacity: 1, ...style }).on("click", () => show(entry)).addTo(layers[entry.kind] ?? layers.tour);
  }
  // A stray a hundred kilometres off must not shrink the city to a dot.
  const near = entries.filter((entry) => entry.kind !== "idle" && !entry.far);
  map.fitBounds((near.length ? near : entries).map((entry) => entry.at), { padding: [24, 24], maxZoom: 16, animate: false });
  Object.values(layers).forEach((layer) => layer.addTo(map));
  L.control.layers(null, { Zones: layers.zone, Tours: layers.tour, "Idle chargers": layers.idle, "Left out": layers.out }, { collapsed: false }).addTo(map);
  return show;
}

function start(map) {
  const data = JSON.parse(document.getElementById("data").textContent);
  const entries = entriesOf(data);
  const show = map ? draw(map, data, entries) : () => {};
  const search = document.getElementById("search");
  const found = document.getElementById("found");
  search.oninput = () => {
    const wanted = search.value.trim().toLowerCase();
    const matches = wanted ? entries.filter((entry) => entry.title.toLowerCase().includes(wanted)) : [];
    matches.sort((a, b) => a.title.length - b.title.length);
    found.replaceChildren(...matches.slice(0, 12).map((entry) =>
      Object.assign(describe("button", entry.title, ...entry.lines), { onclick: () => show(entry, true) })));
    if (wanted && !matches.length) found.append("No low scooter or charger of that name.");
  };
  search.onkeydown = (event) => { if (event.key === "Enter") found.querySelector("button")?.click(); };
}
