// The part of the page that scrolls: earnings, the tour's picture and stops, and what to put out.

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

/** @type {Record<ShownState, string>} */
const STATE_LABELS = {
  open: "Still to visit",
  collected: "Got it",
  swapped: "Swapped",
  unconfirmed: "Gone",
  disputed: "Pay is held",
  missing: "Not here",
  declined: "Given up",
  ridden: "Ridden away",
  expired: "Expired",
  withdrawn: "Withdrawn",
};

/** @param {NamedStop} stop */
function scooterName(stop) {
  const brand = stop.brand && element("span.soft", " ", element("bdi", stop.brand));
  return element("span", element("b", element("bdi", stop.headline)), brand);
}

/** @param {Stop} stop */
function describeCharge(stop) {
  return `${Math.round(stop.battery_pct)}% charge`;
}

/** @param {Depot} depot */
function depotName(depot) {
  return depot.depot_id ?? "your base";
}

/**
 * @param {string} title
 * @param {Child[]} rows
 * @param {...(Child | Child[])} above
 */
function listCard(title, rows, ...above) {
  const list = element("ol", rows);
  return rows.length > 0 && element("section.card", element("h2", title), ...above, list);
}

/** @param {Earnings} earnings */
function earningsCard({ shown, not_yet_counted, adjustments }) {
  return element(
    "section.card.figures",
    figure(shown.tonight, "tonight"),
    figure(shown.week, "this week"),
    not_yet_counted > 0 && figure(shown.not_yet_counted, "not yet counted"),
    adjustments ? figure(shown.adjustments, "of this week is adjustments") : null,
  );
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} children
 */
function svgElement(tag, attributes, ...children) {
  const created = document.createElementNS(SVG_NAMESPACE, tag);
  for (const [name, value] of Object.entries(attributes)) {
    created.setAttribute(name, String(value));
  }
  created.append(...children);
  return created;
}

/**
 * Draws the tour as a sheet does, with the stops that are over in grey.
 * @param {Tour} tour
 */
function tourSketch(tour) {
  if (!tour.sketch) {
    return null;
  }
  const open = tour.stops.filter((stop) => stop.shown === "open").map((stop) => stop.place);
  const markers = [...tour.sketch.markers].sort((a, b) => Number(a[3]) - Number(b[3]));
  const shapes = markers.flatMap(([number, x, y, isLabelled]) => {
    const style = open.includes(number) ? "" : "over";
    const shape =
      number === 0
        ? svgElement("rect", { x: x - 10, y: y - 10, width: 20, height: 20, rx: 4 })
        : svgElement("circle", { cx: x, cy: y, r: isLabelled ? 11 : 4, class: style });
    const text = svgElement(
      "text",
      { x, y: y + 4, class: number ? "" : "home" },
      `${number || "H"}`,
    );
    return isLabelled ? [shape, text] : [shape];
  });
  const label = { role: "img", "aria-label": "Sketch of the tour, north up" };
  const line = svgElement("polyline", { points: tour.sketch.line });
  return svgElement("svg", { viewBox: "0 0 328 190", ...label }, line, ...shapes);
}

/**
 * Creates the right-hand side of a stop's row.
 * @param {Tour} tour
 * @param {Stop} stop
 * @param {Stop | undefined} next
 */
function stopStatus(tour, stop, next) {
  if (stop === next) {
    return element("span.tag", "next");
  }
  if (stop.shown === "expired" && stop.state === "open" && tour.accepted) {
    // No run has given it to anyone else yet.
    return button("Expired, but I did it", () => reportStops(doneEvent(tour.job), [stop]));
  }
  if (stop.shown !== "open" && stop.shown !== "repeat") {
    return element("span.soft", STATE_LABELS[stop.shown]);
  }
  if (!tour.accepted) {
    return element("span.soft", describeCharge(stop));
  }
  return button("Do next", () => choose({ stopId: stop.stop_id, panel: "stop" }));
}

/**
 * @param {Tour} tour
 * @param {Stop | undefined} next
 */
function tourCard(tour, next) {
  const rows = tour.stops.flatMap((stop) => [
    stop.reload_before &&
      stop.shown === "open" &&
      element("li.row.soft", `Reload at ${depotName(stop.reload_before)}`),
    element(
      stop.shown === "open" ? "li.row" : "li.row.done",
      element("span", `${stop.place}. `, scooterName(stop)),
      stopStatus(tour, stop, next),
    ),
  ]);
  const until = next && element("p.soft", `Reserved until ${tour.summary?.until}`);
  return listCard("Your tour", rows, until, tourSketch(tour));
}

/** @param {Tour} tour */
function earlierCard(tour) {
  const rows = tour.earlier.map((stop) =>
    element("li.row.done", scooterName(stop), element("span.soft", STATE_LABELS[stop.shown])),
  );
  return listCard("Earlier", rows);
}

/** @param {PendingPay} stop */
function pendingRow(stop) {
  const text = element("div", scooterName(stop), element("p.soft", stop.why));
  return element("li.row", text, element("b.amount", stop.amount));
}

/** @param {HeldScooter} scooter */
function heldRow(scooter) {
  const release = button("Released", () => reportStops("released", [scooter]));
  return element("li.row", scooterName(scooter), release);
}

/**
 * Returns the hubs at which the charger still has to put scooters out, in driving order.
 * @param {Tour} tour
 * @returns {HubVisit[]}
 */
function hubVisits(tour) {
  const visits = tour.dropoffs.flatMap((dropoff) =>
    dropoff.stops.map((hub) => {
      const scooters = tour.held.filter(({ place_at_hub: place, unconfirmed }) => {
        return !unconfirmed && place?.hub_id === hub.hub_id && place.due === dropoff.due;
      });
      return { dropoff, hub, scooters };
    }),
  );
  return visits.filter((visit) => visit.scooters.length > 0);
}

/**
 * @param {Tour} tour
 * @param {Dropoff} dropoff
 */
function dropoffCard(tour, dropoff) {
  const visits = hubVisits(tour).filter((visit) => visit.dropoff === dropoff);
  const rows = visits.flatMap(({ hub, scooters }) => {
    const heading = element("h3", `${scooters.length} at `, element("bdi", hub.name || hub.hub_id));
    const navigate = link("Navigate", hub.navigate, ".button.plain");
    return [element("li.row", heading, navigate), ...scooters.map(heldRow)];
  });
  return listCard(`Put out by ${dropoff.by}`, rows);
}

/** @param {Tour} tour */
function unplacedScooters(tour) {
  return tour.held.filter((scooter) => !scooter.place_at_hub && !scooter.unconfirmed);
}

/** @param {HeldScooter[]} scooters */
function adviceLines(scooters) {
  const texts = new Set(scooters.map((scooter) => scooter.advice));
  return [...texts].map((text) => text && element("p.soft", text));
}

/**
 * @param {Tour} tour
 * @param {Stop | undefined} next
 */
function overview(tour, next) {
  const unplaced = unplacedScooters(tour);
  return [
    offlineNote(),
    tour.earnings && earningsCard(tour.earnings),
    tourCard(tour, next),
    ...tour.dropoffs.map((dropoff) => dropoffCard(tour, dropoff)),
    listCard("To put out again", unplaced.map(heldRow), adviceLines(unplaced)),
    listCard("Waiting for pay", tour.pending.map(pendingRow)),
    earlierCard(tour),
  ];
}
