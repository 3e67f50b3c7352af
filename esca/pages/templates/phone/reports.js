// Makes reports, and shows those that the portal's tour does not include yet. What else follows
// from a report is for the portal to say. Needs outbox.js.

/** @type {Record<ReportEvent, string>} */
const EVENT_LABELS = {
  accepted: "Accepted",
  collected: "Got it",
  swapped: "Swapped",
  missing: "Not here",
  declined: "Given up",
  released: "Released",
  not_taken: "Not taken",
  reloaded: "Reloaded",
  on_duty: "Available",
  off_duty: "Tour ended",
  undone: "Undo",
};

/** @type {Partial<Record<ReportEvent, ShownState>>} */
const STATE_AFTER = {
  collected: "collected",
  swapped: "swapped",
  missing: "missing",
  declined: "declined",
  not_taken: "withdrawn",
  off_duty: "withdrawn",
};

/**
 * Queues a report, and returns its entry.
 * @param {ReportEvent} event
 * @param {NamedStop[]} stops
 * @param {ReportDetails} details
 * @param {number} [onBoard] A crew's batteries before the report.
 * @returns {OutboxEntry}
 */
function queueReport(event, stops, details, onBoard) {
  const name = details.vehicle_id && stops[0].headline;
  const label = [EVENT_LABELS[event], name].filter(Boolean).join(": ");
  const report = { id: newIdempotencyKey(), time: new Date().toISOString(), event, ...details };
  const entry = { report, stops, label, onBoard };
  outbox.add(entry);
  return entry;
}

/**
 * Returns the outbox without each report that is undone there, and without that undo.
 * @returns {OutboxEntry[]}
 */
function standingEntries() {
  const entries = outbox.all();
  const ids = entries.map(({ report }) => report.id);
  const undone = entries.map(({ report }) => report.undoes);
  return entries.filter(
    ({ report }) => !undone.includes(report.id) && !ids.includes(report.undoes ?? ""),
  );
}

/**
 * Applies one report to the tour, which must be a copy.
 * @param {Tour} tour
 * @param {OutboxEntry} entry
 */
function applyEntry(tour, { report: { event }, stops, onBoard }) {
  for (const named of stops) {
    /** @param {NamedStop} stop */
    const isNamed = (stop) => stop.stop_id === named.stop_id;
    const state = event === "undone" ? (named.shown ?? "open") : STATE_AFTER[event];
    for (const stop of [...tour.stops, ...tour.earlier].filter(isNamed)) {
      // The portal may have a report whose reply was lost, and it must not count twice.
      if (tour.van && event === "swapped" && stop.shown === "open") {
        tour.van.on_board = Math.max(tour.van.on_board - 1, 0);
      }
      stop.shown = state ?? stop.shown;
    }
    for (const scooter of tour.held.filter(isNamed)) {
      scooter.unconfirmed = false;
    }
    if (event !== "collected") {
      tour.held = tour.held.filter((scooter) => !isNamed(scooter));
    }
    if (event === "undone" && "place_at_hub" in named) {
      tour.held.push(/** @type {HeldScooter} */ (named));
    }
  }
  if (tour.van && (event === "reloaded" || event === "undone")) {
    tour.van.on_board = event === "reloaded" ? tour.van.capacity : (onBoard ?? tour.van.on_board);
  }
  if (event === "on_duty" || event === "off_duty") {
    const isOn = event === "on_duty";
    tour.duty = { text: isOn ? "You are available." : "You are off duty.", can_start: !isOn };
  }
  tour.accepted ||= event === "accepted";
}

/**
 * Returns the last tour received, with this phone's newer reports.
 * @returns {Tour | null}
 */
function currentTour() {
  const stored = storage.get("tour");
  if (!stored) {
    return null;
  }
  // A city without a plan sends fewer fields, and so did release 0.2.
  const defaults = { earlier: [], notices: [], pending: [] };
  /** @type {Tour} */
  const tour = JSON.parse(JSON.stringify({ ...defaults, ...stored }));
  for (const stop of tour.stops) {
    stop.shown ??= stop.state;
  }
  for (const entry of standingEntries()) {
    applyEntry(tour, entry);
  }
  tour.stops = tour.stops.filter((stop) => stop.shown !== "repeat");
  return tour;
}

/**
 * Returns the time by the portal's clock, in milliseconds. The phone's own may be wrong.
 * @param {Tour} tour
 */
function portalTime(tour) {
  return Date.parse(tour.now) + Date.now() - (storage.get("receivedAt") ?? Date.now());
}
