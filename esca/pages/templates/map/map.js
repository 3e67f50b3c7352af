// Draws the features on a Leaflet map. Needs features.js.

const MAX_ZOOM = 19;
const MAX_FITTED_ZOOM = 16;
const INK = "#17201c";
const DONE_STYLE = { fillColor: INK, radius: 2.5 };
const DOUBTFUL_STYLE = { fillColor: "#ffd43b", color: INK, radius: 5 };
const DROPPED_STYLE = { fillOpacity: 0.3 };

/** @type {Record<ShownState, L.PathOptions & {radius?: number}>} */
const STYLE_BY_STATE = {
  open: {},
  collected: DONE_STYLE,
  swapped: DONE_STYLE,
  unconfirmed: DOUBTFUL_STYLE,
  disputed: DOUBTFUL_STYLE,
  missing: DOUBTFUL_STYLE,
  declined: DROPPED_STYLE,
  expired: DROPPED_STYLE,
  ridden: DROPPED_STYLE,
  withdrawn: DROPPED_STYLE,
};

const map = L.map("map", { preferCanvas: true, zoomSnap: 0.25, maxZoom: MAX_ZOOM });
const highlightedTour = L.polyline([], { weight: 6, interactive: false });
const tiles = L.tileLayer("", {
  maxZoom: MAX_ZOOM,
  // Tile servers require a referrer. This sends them the host, and never the secret link.
  referrerPolicy: "strict-origin",
});
const layers = {
  zones: L.layerGroup(),
  earlier: L.layerGroup(),
  hubs: L.layerGroup(),
  idle: L.layerGroup(),
  tours: L.layerGroup(),
  leftOut: L.layerGroup(),
  attention: L.layerGroup(),
};
const layerControl = L.control.layers(undefined, undefined, { collapsed: false });

/** @type {[name: keyof typeof layers, label: string, swatch: string][]} */
const LAYER_LABELS = [
  ["tours", "Stops and homes", "stop"],
  ["earlier", "Earlier stops", "got"],
  ["leftOut", "Left out", "out"],
  ["attention", "Need attention", "attention"],
  ["hubs", "Hubs to fill", "hub"],
  ["idle", "Idle chargers", "idle"],
  ["zones", "Zones", "zone"],
];

/** What the board adds to the static map. */
const controls = {
  /** @type {(feature: Feature) => Child} */
  inPopup: () => null,
  /** @type {(row: AttentionRow, list: AttentionList) => Child} */
  inListRow: () => null,
  /** @type {(list: AttentionList) => Child} */
  underList: () => null,
};

/**
 * @param {Feature} feature
 * @returns {L.CircleMarkerOptions}
 */
function markerStyle({ kind, tour, state }) {
  const styles = {
    stop: { radius: 4, color: "#fff", weight: 1, fillColor: tour?.colour },
    earlier: { radius: 3, color: "#fff", weight: 1, fillColor: INK },
    home: { radius: 5, color: tour?.colour, weight: 2.5, fillColor: "#fff" },
    idle: { radius: 3.5, color: "#7b8680", weight: 1.5, fillColor: "#d9ddd9" },
    leftOut: { radius: 6, color: "#fff", weight: 1.5, fillColor: "#d92b1f" },
    attention: { weight: 1.5, ...DOUBTFUL_STYLE, radius: 6 },
    hub: { radius: 5, color: INK, weight: 1.5, fillColor: "#7be0ae" },
    depot: { radius: 8, color: INK, weight: 3, fillColor: "#fff" },
  };
  return { fillOpacity: 1, ...styles[kind], ...(state && STYLE_BY_STATE[state]) };
}

/** @param {Feature} feature */
function select(feature) {
  highlightedTour.setLatLngs(feature.tour?.path ?? []).setStyle({ color: feature.tour?.colour });
  highlightedTour.addTo(map).bringToBack();
  const content = element("div.details", describe("div", feature), controls.inPopup(feature));
  content.tabIndex = -1;
  content.onkeydown = (event) => {
    if (event.key === "Escape") {
      map.closePopup();
      byId("search").focus();
    }
  };
  L.popup({ minWidth: 220, autoPanPaddingTopLeft: [50, 5] })
    .setLatLng(feature.position)
    .setContent(content)
    .openOn(map);
  content.focus({ preventScroll: true }); // so that its buttons are one Tab away
}

/**
 * Moves the map to a feature, or to its whole tour if it has one, and selects it.
 * @param {Feature} feature
 */
function zoomTo(feature) {
  const bounds = [feature.position, ...(feature.tour?.path ?? [])];
  map.fitBounds(bounds, { maxZoom: MAX_FITTED_ZOOM, padding: [60, 60], animate: false });
  select(feature);
  byId("map").scrollIntoView({ block: "nearest" }); // On a phone the map is above the lists.
}

/** @param {Feature[]} features */
function fitFeatures(features) {
  if (features.length > 0) {
    const positions = features.map((feature) => feature.position);
    map.fitBounds(positions, { padding: [24, 24], maxZoom: MAX_FITTED_ZOOM, animate: false });
  }
}

/** Returns the features that outline the city. A stray scooter far off would shrink it to a dot. */
function cityFeatures() {
  const nearby = view.planFeatures.filter(({ kind, outOfReach }) => kind !== "idle" && !outOfReach);
  return nearby.length > 0 ? nearby : view.planFeatures;
}

/** @param {Feature[]} features */
function addMarkers(features) {
  const { tours, hubs } = layers;
  const layerByKind = { ...layers, stop: tours, home: tours, depot: tours, hub: hubs };
  for (const feature of features) {
    feature.marker = L.circleMarker(feature.position, markerStyle(feature))
      .on("click", () => select(feature))
      .addTo(layerByKind[feature.kind]);
  }
  updateLegend();
}

/** Lists the layers that hold anything. The list is also the map's legend. */
function updateLegend() {
  for (const [name, label, swatch] of LAYER_LABELS) {
    layerControl.removeLayer(layers[name]);
    if (layers[name].getLayers().length > 0) {
      layerControl.addOverlay(layers[name], `<i class="${swatch}"></i>${label}`);
    }
  }
}

/** @param {MapData} plan */
function setUpMap(plan) {
  map.setView([0, plan.referenceLon], 2);
  fitFeatures(cityFeatures());
  if (plan.tileUrl) {
    tiles.options.attribution = plan.tileAttribution;
    tiles.setUrl(plan.tileUrl).addTo(map);
  }
  for (const layer of Object.values(layers)) {
    layer.addTo(map);
  }
  layerControl.addTo(map);
  L.control.scale().addTo(map);
}

/**
 * Draws a plan in place of the one before, and keeps the zoom.
 * @param {MapData} plan
 */
function drawPlan(plan) {
  if (!map.hasLayer(highlightedTour)) {
    setUpMap(plan);
  }
  map.closePopup();
  highlightedTour.setLatLngs([]).addTo(map);
  for (const layer of Object.values(layers)) {
    layer.clearLayers();
  }
  for (const zone of plan.zones) {
    L.polygon(zone.rings, { color: "#7b8680", weight: 1, fillOpacity: 0.04 })
      .bindTooltip(() => element("b", zone.name), { sticky: true })
      .addTo(layers.zones);
  }
  for (const { kind, tour } of view.planFeatures) {
    if (kind === "home" && tour) {
      const style = { color: tour.colour, weight: 1.8, opacity: 0.7, interactive: false };
      L.polyline(tour.path, style).addTo(layers.tours);
    }
  }
  addMarkers(view.planFeatures);
}

// Paper has another shape than the screen, and Leaflet does not notice. So give the map its size
// on paper beforehand, and fit what was in sight into that.
addEventListener("beforeprint", () => {
  const [bounds, centre, zoom] = [map.getBounds(), map.getCenter(), map.getZoom()];
  document.body.classList.add("printing");
  map.invalidateSize({ animate: false });
  fitFeatures(cityFeatures().filter((feature) => bounds.contains(feature.position)));
  function restore() {
    document.body.classList.remove("printing");
    map.invalidateSize({ animate: false }).setView(centre, zoom, { animate: false });
  }
  addEventListener("afterprint", restore, { once: true });
});
