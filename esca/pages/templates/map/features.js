// Turns the server's data into features: points on the map, which the search box can also find.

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

/** What the page shows. The board replaces parts of it as they change. */
const view = {
  /** @type {MapData | null} */
  plan: null,
  /** @type {Feature[]} */
  planFeatures: [],
  /** @type {Feature[]} */
  attentionFeatures: [],
};

/**
 * Moves a position by a full turn where needed, to keep a city on the antimeridian in one piece.
 * @param {Position} position
 * @returns {Position}
 */
function unwrapped([lat, lon]) {
  const reference = view.plan?.referenceLon ?? lon;
  return [lat, lon - 360 * Math.round((lon - reference) / 360)];
}

/** @param {Scooter} scooter */
function scooterTitle(scooter) {
  return scooter.code ? `${scooter.code} (${scooter.id})` : scooter.id;
}

/**
 * @param {Feature["kind"]} kind
 * @param {Scooter} scooter
 * @param {string[]} lines
 * @returns {Feature}
 */
function scooterFeature(kind, scooter, ...lines) {
  const position = unwrapped(scooter.position);
  return {
    kind,
    title: scooterTitle(scooter),
    lines: [scooter.summary, ...lines],
    position,
    scooter,
  };
}

/**
 * Returns the features of a charger's home and of their stops.
 * @param {Charger} charger
 * @returns {Feature[]}
 */
function chargerFeatures(charger) {
  const home = {
    title: `${charger.id} ${charger.name}`.trim(),
    lines: [charger.summary],
    position: unwrapped(charger.position),
  };
  if (!charger.tour) {
    return [{ ...home, kind: "idle" }];
  }
  const { path, colour, sheet } = charger.tour;
  const portalUrl = `${BASE_PATH}/sheet?charger=${encodeURIComponent(charger.id)}`;
  const tour = {
    chargerId: charger.id,
    path: path.map(unwrapped),
    colour: PALETTE[colour],
    sheetUrl: view.plan?.live ? portalUrl : sheet,
  };
  const stops = charger.tour.stops.map((stop) => ({
    ...scooterFeature("stop", stop, `Stop ${stop.number} of ${charger.id}`),
    tour,
  }));
  return [{ ...home, kind: "home", tour }, ...stops];
}

/**
 * @param {MapData} plan
 * @returns {Feature[]}
 */
function featuresOfPlan(plan) {
  /** @type {(kind: "hub" | "depot") => (site: Site) => Feature} */
  const site = (kind) => (one) => ({ ...one, kind, position: unwrapped(one.position) });
  return [
    ...(plan.earlierStops ?? []).map((stop) => scooterFeature("earlier", stop)),
    ...plan.hubs.map(site("hub")),
    ...plan.chargers.flatMap(chargerFeatures),
    ...plan.leftOut.map((scooter) => ({
      ...scooterFeature("leftOut", scooter, `Left out: ${scooter.why}`),
      outOfReach: scooter.far,
    })),
    ...plan.depots.map(site("depot")),
  ];
}

/**
 * @param {AttentionList} list
 * @param {AttentionRow} row
 * @returns {Feature}
 */
function attentionFeature(list, row) {
  return { ...scooterFeature("attention", row, `${list.title}. ${row.cause}`), list: list.name };
}

/**
 * Creates an element that holds a feature's title and text.
 * @param {string} tag
 * @param {Feature} feature
 */
function describe(tag, { title, lines, progress }) {
  const texts = [progress, ...lines].map((line) => line && element("span", line));
  return element(tag, element("b", title), texts);
}

/** @param {Feature} feature */
function sheetLink({ tour }) {
  if (!tour) {
    return null;
  }
  const created = link("Sheet", tour.sheetUrl);
  created.ariaLabel = `Sheet of ${tour.chargerId}`;
  return created;
}
