// Renders the charger's page and starts it. Needs dom.js and sync.js.

const UNDO_WINDOW_MS = 60 * 60 * 1000;
const ENDED_MESSAGES = {
  expired: "Your tour has expired. Do not drive to its stops.",
  cancelled: "Your tour is cancelled. Do not drive to its stops.",
  finished: "Your tour is finished.",
};

/** The stop that the charger picked with "Do next". */
let selectedStopId = "";
let renderedStateJson = "";

/** @param {HeldScooter} stop */
function scooterName(stop) {
  return element("b", element("bdi", stop.headline));
}

/** @param {Stop} stop */
function describeCharge(stop) {
  return `${Math.round(stop.battery_pct)}% charge`;
}

/** @param {Reload} reload */
function describeReload(reload) {
  return `Reload at ${reload.depot_id ?? "your base"}: load ${reload.batteries} batteries`;
}

// The notes, at the top of the page.

function newsNote() {
  const messages = (storage.get("news") ?? []).map((message) => element("p", message));
  if (messages.length === 0) {
    return null;
  }
  const dismiss = button("OK", () => {
    storage.set("news", []);
    render();
  });
  return element("div.note.row", element("div", messages), dismiss);
}

function connectionNote() {
  const unsent = outbox.unsent();
  const lines = syncError ? [element("p", syncError)] : [];
  if (unsent.length > 0) {
    const labels = unsent.map((entry) => entry.label).join("; ");
    lines.push(element("p", element("b", `${unsent.length} waiting to be sent`), ` (${labels})`));
  }
  return lines.length > 0 && element("div.note", lines);
}

// The overview, in the middle.

/** @param {Earnings} earnings */
function earningsCard({ shown, not_yet_counted }) {
  return element(
    "section.card.figures",
    figure(shown.tonight, "tonight"),
    figure(shown.week, "this week"),
    not_yet_counted > 0 && figure(shown.not_yet_counted, "not yet counted"),
  );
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
  if (stop.state !== "open") {
    return element("span.soft", LABELS[stop.state]);
  }
  if (!tour.accepted) {
    return element("span.soft", describeCharge(stop));
  }
  return button("Do next", () => {
    selectedStopId = stop.stop_id;
    render();
  });
}

/**
 * @param {Tour} tour
 * @param {Stop | undefined} next
 */
function tourCard(tour, next) {
  if (tour.stops.length === 0 || !tour.summary) {
    return null;
  }
  const rows = tour.stops.flatMap((stop) => [
    stop.reload_before &&
      element("li.row", element("span.soft", describeReload(stop.reload_before))),
    element(
      stop.state === "open" ? "li.row" : "li.row.done",
      element("span", `${stop.place}. `, scooterName(stop)),
      stopStatus(tour, stop, next),
    ),
  ]);
  return element(
    "section.card",
    element("h2", "Your tour"),
    element("p.soft", `Reserved until ${tour.summary.until}`),
    element("ol", rows),
  );
}

/** @param {HeldScooter} scooter */
function heldStatus(scooter) {
  if (scooter.state) {
    return element("span.soft", LABELS[scooter.state]);
  }
  if (scooter.job === "swap") {
    return button("Confirm swap", () => reportStop("swapped", scooter));
  }
  if (scooter.unconfirmed) {
    return button("Confirm pickup", () => reportStop("collected", scooter));
  }
  return button("Released", () => reportStop("released", scooter));
}

/** @param {HeldScooter} scooter */
function heldRow(scooter) {
  return element("li.row", scooterName(scooter), heldStatus(scooter));
}

/**
 * @param {Tour} tour
 * @param {Dropoff} dropoff
 */
function dropoffCard(tour, dropoff) {
  const rows = dropoff.stops.flatMap((hub) => {
    const scooters = tour.held.filter(
      ({ place_at_hub: place }) => place?.hub_id === hub.hub_id && place.due === dropoff.due,
    );
    if (scooters.length === 0) {
      return [];
    }
    const heading = element("h3", `${scooters.length} at `, element("bdi", hub.name || hub.hub_id));
    const navigate = link("Navigate", hub.navigate, ".button.plain");
    return [element("li.row", heading, navigate), ...scooters.map(heldRow)];
  });
  const title = `Put out by ${dropoff.by}`;
  return rows.length > 0 && element("section.card", element("h2", title), element("ol", rows));
}

/**
 * Lists the held scooters that have no place at a hub.
 * @param {Tour} tour
 */
function unplacedCard(tour) {
  const rows = tour.held.filter((scooter) => !scooter.place_at_hub).map(heldRow);
  const title = tour.job === "swap" ? "To confirm" : "To put out again";
  return rows.length > 0 && element("section.card", element("h2", title), element("ol", rows));
}

// The action panel, at the bottom.

/** @param {OutboxEntry} entry */
function undoRow({ report, stops, label }) {
  const isRecent = Date.now() - Date.parse(report.time) < UNDO_WINDOW_MS;
  const undo = () => submitReport("undone", stops, { undoes: report.id });
  return isRecent && element("div.row", element("span.soft", label), button("Undo", undo));
}

/**
 * Says why the tour has no open stop.
 * @param {Tour} tour
 */
function describeEnd(tour) {
  if (tour.stops.length === 0) {
    return (tour.ended && ENDED_MESSAGES[tour.ended]) ?? "There is no tour for you now.";
  }
  const isDeclined = tour.stops.every((stop) => stop.state === "declined");
  return isDeclined ? "You have declined this tour." : "That was your last stop.";
}

/**
 * @param {Tour} tour
 * @param {Stop[]} openStops
 */
function offerPanel({ summary, run_id, job, batteries }, openStops) {
  return [
    element("h2", "A tour for you"),
    element(
      "div.figures",
      figure(`${openStops.length}`, openStops.length > 1 ? "scooters" : "scooter"),
      summary && figure(summary.time, summary.distance),
      summary?.pay && figure(summary.pay, "on offer"),
    ),
    job === "swap" && element("p", `Set out with ${batteries} charged batteries.`),
    element(
      "div.pair",
      button("Decline", () => submitReport("declined", openStops, { run_id })),
      button("Accept", () => submitReport("accepted", [], { run_id }), "primary"),
    ),
  ];
}

/** @param {Reload} reload */
function reloadNote(reload) {
  return element(
    "div.note.row",
    element("b", `First: ${describeReload(reload)}`),
    link("To the depot", reload.navigate, ".button.plain"),
  );
}

/**
 * @param {Tour} tour
 * @param {Stop[]} openStops
 * @param {Stop} next
 */
function nextStopPanel(tour, openStops, next) {
  const neighbours = openStops.filter((stop) => stop.place === next.place && stop !== next);
  const hasExpired = Date.parse(next.reserved_until) < Date.parse(tour.now);
  const lastPlace = tour.stops[tour.stops.length - 1].place;
  const doneEvent = tour.job === "swap" ? "swapped" : "collected";
  return [
    next.reload_before && reloadNote(next.reload_before),
    element(
      "div",
      element("p.soft", `Stop ${next.place} of ${lastPlace} · ${describeCharge(next)}`),
      element("h2.code", element("bdi", next.headline)),
      neighbours.length > 0 && element("p", `Also here: ${listNames(neighbours)}`),
      hasExpired && element("p.expired", "Its reservation has run out."),
    ),
    link("Navigate", next.navigate, ".button.plain"),
    element(
      "div.pair",
      button(LABELS.missing, () => reportStop("missing", next)),
      button(LABELS[doneEvent], () => reportStop(doneEvent, next), "primary"),
    ),
  ];
}

/**
 * @param {Tour} tour
 * @param {Stop[]} openStops
 * @param {Stop | undefined} next Undefined until the tour is accepted.
 * @returns {Child[]}
 */
function actionPanel(tour, openStops, next) {
  if (openStops.length === 0) {
    const hasSetOut = tour.accepted || tour.held.length > 0;
    return [
      element("h2", describeEnd(tour)),
      hasSetOut && tour.home && link("Navigate home", tour.home, ".button"),
    ];
  }
  const starts = tour.summary?.starts;
  return [
    starts && element("p", "Starts with your shift, at ", element("b", starts)),
    ...(next ? nextStopPanel(tour, openStops, next) : offerPanel(tour, openStops)),
  ];
}

/**
 * Replaces a section's content only if it has changed, so that a poll does not take a button
 * from under a finger.
 * @param {string} id
 * @param {Child[]} children
 * @param {boolean} force Replace it even if it looks the same, to renew its buttons' handlers.
 */
function updateSection(id, children, force) {
  const content = element("div", children);
  if (force || content.innerHTML !== byId(id).innerHTML) {
    byId(id).replaceChildren(...content.childNodes);
  }
}

/** @param {Tour} tour */
function renderTour(tour) {
  const lastEntry = storage.get("last");
  const openStops = tour.stops.filter((stop) => stop.state === "open");
  const selected = openStops.find((stop) => stop.stop_id === selectedStopId);
  const next = tour.accepted ? (selected ?? openStops[0]) : undefined;
  const overview = [
    tour.earnings && earningsCard(tour.earnings),
    tourCard(tour, next),
    ...tour.dropoffs.map((dropoff) => dropoffCard(tour, dropoff)),
    unplacedCard(tour),
  ];
  const actions = [lastEntry && undoRow(lastEntry), ...actionPanel(tour, openStops, next)];
  const stateJson = JSON.stringify([tour.stops, tour.held, lastEntry?.report.id]);
  const stateChanged = stateJson !== renderedStateJson;
  document.title = `Tour for ${tour.name}`;
  updateSection("greeting", ["Hello, ", element("bdi", tour.name)], false);
  updateSection("overview", overview, stateChanged);
  updateSection("now", actions, stateChanged);
  renderedStateJson = stateJson;
}

function render() {
  updateSection("notes", [newsNote(), connectionNote()], false);
  const tour = storage.get("tour");
  if (tour) {
    renderTour(withOwnReports(tour));
  }
}

try {
  localStorage.setItem("tourPage", location.pathname); // for redirect.js
} catch {
  // Storage is off, so the portal's address cannot lead here.
}
render();
sync();
addEventListener("online", sync);
document.addEventListener("visibilitychange", () => {
  if (!document.hidden) {
    sync();
  }
});
