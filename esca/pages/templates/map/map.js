// The dispatcher's map, with its list of tours and search box. Needs Leaflet, dom.js and api.js.

/**
 * A point on the map, which the search box can also find.
 * @typedef {object} Feature
 * @property {"stop" | "home" | "idle" | "leftOut" | "hub" | "depot"} kind
 * @property {string} title
 * @property {string[]} lines The text under the title.
 * @property {Position} position
 * @property {TourLine} [tour] The tour that it belongs to.
 * @property {Scooter} [scooter]
 * @property {boolean} [outOfReach]
 */

/** @typedef {{path: Position[], colour: string}} TourLine */
/** @typedef {Feature & {tour: TourLine, charger: Charger, stops: Feature[]}} HomeFeature */

const PALETTE = [
  "#0b63b6",
  "#c2590a",
  "#0a7d4f",
  "#9a2fae",
  "#7a6400",
  "#c21f6b",
  "#00808f",
  "#4a3f35",
];
const MAX_ZOOM = 19;
const MAX_FITTED_ZOOM = 16;
const MAX_SEARCH_RESULTS = 12;

/** @type {MapData} */
let mapData;
/** @type {Map<Feature, L.CircleMarker>} */
const markers = new Map();
/** @type {Map<string, ReturnType<typeof createTourRow>>} */
const tourRows = new Map();
const map = L.map("map", { preferCanvas: true, zoomSnap: 0.25, maxZoom: MAX_ZOOM });
const highlightedTour = L.polyline([], { weight: 6, interactive: false });

/**
 * Returns the controls to show in a feature's popup. The board replaces it.
 * @type {(feature: Feature) => Child}
 */
// biome-ignore lint/style/useConst: board.js assigns it
let popupControls = () => null;

/**
 * @param {Feature["kind"]} kind
 * @param {Scooter} scooter
 * @param {string} assignment Whose stop it is, or why it is left out.
 * @returns {Feature}
 */
function scooterFeature(kind, scooter, assignment) {
  return {
    kind,
    title: scooter.code ? `${scooter.code} (${scooter.id})` : scooter.id,
    lines: [scooter.summary, assignment],
    position: scooter.position,
    scooter,
  };
}

/**
 * @param {LeftOutScooter} scooter
 * @returns {Feature}
 */
function leftOutFeature(scooter) {
  const feature = scooterFeature("leftOut", scooter, `Left out: ${scooter.why}`);
  return { ...feature, outOfReach: scooter.far };
}

/**
 * Returns the features of a charger's home and of their stops.
 * @param {Charger} charger
 * @returns {(Feature | HomeFeature)[]}
 */
function chargerFeatures(charger) {
  const home = {
    title: charger.name ? `${charger.id} ${charger.name}` : charger.id,
    lines: [`Charger: ${charger.summary}`],
    position: charger.position,
  };
  if (charger.colour === null) {
    return [{ ...home, kind: "idle" }];
  }
  const tour = { path: charger.path, colour: PALETTE[charger.colour] };
  const stops = charger.stops.map((scooter, index) => ({
    ...scooterFeature("stop", scooter, `Stop ${index + 1} of ${charger.id}`),
    tour,
  }));
  return [{ ...home, kind: "home", tour, charger, stops }, ...stops];
}

/**
 * @param {"hub" | "depot"} kind
 * @param {Site} site
 * @returns {Feature}
 */
function siteFeature(kind, site) {
  return { ...site, kind };
}

/**
 * @param {Feature} feature
 * @returns {feature is HomeFeature}
 */
function isHome(feature) {
  return feature.kind === "home";
}

/**
 * Creates an element that holds a feature's title and text.
 * @param {string} tag
 * @param {Feature} feature
 */
function describe(tag, feature) {
  const lines = feature.lines.map((line) => element("span", line));
  return element(tag, element("b", feature.title), lines);
}

/** @param {Feature} feature */
function highlightTour({ tour }) {
  highlightedTour.setLatLngs(tour?.path ?? []);
  highlightedTour.setStyle({ color: tour?.colour });
  highlightedTour.addTo(map).bringToBack();
}

/** @param {Feature} feature */
function openPopup(feature) {
  L.popup({ minWidth: 220, autoPanPaddingBottomRight: [170, 10] })
    .setLatLng(feature.position)
    .setContent(element("div", describe("div", feature), popupControls(feature)))
    .openOn(map);
}

/**
 * Moves the map to a feature, or to its whole tour if it has one, and opens its popup.
 * @param {Feature} feature
 */
function zoomTo(feature) {
  highlightTour(feature);
  const bounds = feature.tour?.path ?? [feature.position];
  map.fitBounds(bounds, { maxZoom: MAX_FITTED_ZOOM, padding: [90, 90], animate: false });
  openPopup(feature);
}

/**
 * @param {Feature} feature
 * @returns {L.CircleMarkerOptions}
 */
function markerStyle({ kind, tour }) {
  const styles = {
    stop: { radius: 4, color: "#fff", weight: 1, fillColor: tour?.colour },
    home: { radius: 5, color: tour?.colour, weight: 2.5, fillColor: "#fff" },
    idle: { radius: 3.5, color: "#7b8680", weight: 1.5, fillColor: "#d9ddd9" },
    leftOut: { radius: 6, color: "#fff", weight: 1.5, fillColor: "#d92b1f" },
    hub: { radius: 5, color: "#17201c", weight: 1.5, fillColor: "#7be0ae" },
    depot: { radius: 8, color: "#17201c", weight: 3, fillColor: "#ffd43b" },
  };
  return { fillOpacity: 1, ...styles[kind] };
}

/** @param {Feature} feature */
function createMarker(feature) {
  return L.circleMarker(feature.position, markerStyle(feature)).on("click", () => {
    highlightTour(feature);
    openPopup(feature);
  });
}

function zoomToCity() {
  const features = [...markers.keys()];
  // A stray scooter a hundred kilometres off must not shrink the city to a dot.
  const nearby = features.filter((feature) => feature.kind !== "idle" && !feature.outOfReach);
  const positions = (nearby.length > 0 ? nearby : features).map((feature) => feature.position);
  map.fitBounds(positions, { padding: [24, 24], maxZoom: MAX_FITTED_ZOOM, animate: false });
}

function addTiles() {
  L.tileLayer(mapData.tileUrl, {
    attribution: mapData.tileAttribution,
    maxZoom: MAX_ZOOM,
    // Tile servers require a referrer. This sends them the host, and never the secret link.
    referrerPolicy: "strict-origin",
  }).addTo(map);
}

function addOverlays() {
  const zones = L.layerGroup();
  const tours = L.layerGroup();
  const idle = L.layerGroup();
  const leftOut = L.layerGroup();
  const hubs = L.layerGroup();
  for (const zone of mapData.zones) {
    L.polygon(zone.rings, { color: "#7b8680", weight: 1, fillOpacity: 0.04 })
      .bindTooltip(() => element("b", zone.name), { sticky: true })
      .addTo(zones);
  }
  for (const { home } of tourRows.values()) {
    const { tour } = home;
    const style = { color: tour.colour, weight: 1.8, opacity: 0.7, interactive: false };
    L.polyline(tour.path, style).addTo(tours);
  }
  const layerByKind = { stop: tours, home: tours, depot: tours, idle, leftOut, hub: hubs };
  for (const [feature, marker] of markers) {
    marker.addTo(layerByKind[feature.kind]);
  }
  for (const layer of [zones, tours, idle, leftOut, hubs]) {
    layer.addTo(map);
  }
  const overlays = {
    Zones: zones,
    Tours: tours,
    "Idle chargers": idle,
    "Left out": leftOut,
    ...(mapData.hubs.length > 0 && { Hubs: hubs }),
  };
  L.control.layers(undefined, overlays, { collapsed: false }).addTo(map);
}

/**
 * Creates a tour's row in the list, and returns it with the parts that the board updates.
 * @param {HomeFeature} home
 */
function createTourRow(home) {
  const { charger } = home;
  const dot = element("i");
  dot.style.background = home.tour.colour;
  const summary = element("span.soft", charger.summary);
  const zoomButton = element("button", dot, element("b", home.title), summary);
  zoomButton.onclick = () => zoomTo(home);
  const portalUrl = `${BASE_PATH}/sheet?charger=${encodeURIComponent(charger.id)}`;
  const sheetLink = link("Sheet", mapData.live ? portalUrl : charger.sheet);
  sheetLink.ariaLabel = `Sheet of ${home.title}`;
  return { home, summary, row: element("li", zoomButton, sheetLink) };
}

/**
 * Lists the features whose title contains the query, shortest title first.
 * @param {string} query In lower case.
 */
function showSearchResults(query) {
  const features = [...markers.keys()];
  const matches = features.filter(({ title }) => query && title.toLowerCase().includes(query));
  matches.sort((a, b) => a.title.length - b.title.length);
  const results = matches.slice(0, MAX_SEARCH_RESULTS).map((feature) => {
    const result = describe("button", feature);
    result.onclick = () => zoomTo(feature);
    return result;
  });
  byId("found").replaceChildren(...results);
  if (query && matches.length === 0) {
    byId("found").append("No low scooter or charger of that name.");
  }
}

function enableSearch() {
  const searchBox = /** @type {HTMLInputElement} */ (byId("search"));
  searchBox.oninput = () => showSearchResults(searchBox.value.trim().toLowerCase());
  searchBox.onkeydown = (event) => {
    if (event.key === "Enter") {
      byId("found").querySelector("button")?.click();
    }
  };
}

/**
 * Draws the plan and lists its tours. Call it once, when the sidebar is in the page.
 * @param {MapData} data
 */
function showMap(data) {
  mapData = data;
  const features = [
    ...data.leftOut.map(leftOutFeature),
    ...data.chargers.flatMap(chargerFeatures),
    ...data.hubs.map((hub) => siteFeature("hub", hub)),
    ...data.depots.map((depot) => siteFeature("depot", depot)),
  ];
  for (const feature of features) {
    markers.set(feature, createMarker(feature));
  }
  for (const home of features.filter(isHome)) {
    const tourRow = createTourRow(home);
    tourRows.set(home.charger.id, tourRow);
    byId("tours").append(tourRow.row);
  }
  zoomToCity();
  if (data.tileUrl) {
    addTiles();
  }
  addOverlays();
  L.control.scale().addTo(map);
  enableSearch();
}

const embeddedData = document.getElementById("data");
if (embeddedData) {
  showMap(JSON.parse(embeddedData.textContent));
}
