// Keeps the phone's tour in step with the portal's. Needs outbox.js, and render() in phone.js.

const POLL_INTERVAL_MS = 30000;
const RETRY_INTERVAL_MS = 4000;
const MAX_NEWS = 5;

/** @type {Record<ReportEvent, string> & Partial<Record<StopState, string>>} */
const LABELS = {
  collected: "Got it",
  swapped: "Swapped",
  missing: "Not here",
  declined: "Declined",
  released: "Released",
  accepted: "Accepted",
  undone: "Undo",
};

/** Why the last request for the tour failed. Empty if it succeeded. */
let syncError = "";
let isSyncing = false;
let needsAnotherSync = false;
/** @type {number | undefined} */
let syncTimer;

/** Returns the last tour from the portal, with the outbox's reports applied optimistically. */
function currentTour() {
  /** @type {Tour} */
  const tour = JSON.parse(JSON.stringify(storage.get("tour") ?? embeddedTour));
  for (const { report, stops, undone } of outbox.all()) {
    const { event } = report;
    if (event !== "released" && undone !== "released") {
      for (const stop of tour.stops.filter((stop) => includesStop(stops, stop))) {
        stop.state = undone ? "open" : event;
      }
    }
    tour.held = tour.held.filter((scooter) => !includesStop(stops, scooter));
    if (event === "collected" || undone === "released") {
      tour.held.push(...stops);
    }
    if (["accepted", "collected", "swapped", "missing"].includes(event)) {
      tour.accepted = true;
    }
  }
  return tour;
}

/**
 * @param {HeldScooter[]} stops
 * @param {HeldScooter} wanted
 */
function includesStop(stops, wanted) {
  return stops.some((stop) => stop.stop_id === wanted.stop_id);
}

/** @param {HeldScooter[]} stops */
function listNames(stops) {
  return stops.map((stop) => stop.headline).join(", ");
}

/**
 * Queues a report, shows its effect at once, and starts to send it.
 * @param {ReportEvent} event
 * @param {HeldScooter[]} stops
 * @param {ReportSubject} subject
 * @param {ReportEvent} [undone] For an undo, the event that it takes back.
 */
function submitReport(event, stops, subject, undone) {
  const label = [LABELS[event], subject.vehicle_id && stops[0].headline].filter(Boolean).join(": ");
  const report = { id: newIdempotencyKey(), time: new Date().toISOString(), event, ...subject };
  const entry = { report, stops, label, undone };
  outbox.add(entry);
  storage.set("last", event === "undone" || event === "accepted" ? null : entry);
  render();
  sync();
}

/**
 * @param {ReportEvent} event
 * @param {HeldScooter} stop
 */
function reportStop(event, stop) {
  submitReport(event, [stop], { operator: stop.operator, vehicle_id: stop.vehicle_id });
}

/** @param {string} message */
function addNews(message) {
  storage.set("news", [...(storage.get("news") ?? []), message].slice(-MAX_NEWS));
}

/**
 * Tells the charger which of their scooters a new plan sends to another hub.
 * @param {Tour} previous
 * @param {Tour} tour
 */
function announceHubChanges(previous, tour) {
  const moved = tour.held.filter(({ stop_id, place_at_hub }) => {
    const oldPlace = previous.held.find((scooter) => scooter.stop_id === stop_id)?.place_at_hub;
    return oldPlace && oldPlace.hub_id !== place_at_hub?.hub_id;
  });
  if (moved.length > 0) {
    addNews(`The hub has changed for ${listNames(moved)}.`);
  }
}

/**
 * Tells the charger which stops a new plan adds and takes away.
 * @param {Tour} previous
 * @param {Tour} tour
 */
function announceStopChanges(previous, tour) {
  const stillTheirs = [...tour.stops, ...tour.held];
  const open = currentTour().stops.filter((stop) => stop.state === "open");
  const removed = open.filter((stop) => !includesStop(stillTheirs, stop));
  const added = tour.stops.filter((stop) => !includesStop(previous.stops, stop));
  const changes = [];
  if (added.length > 0) {
    changes.push(`New: ${listNames(added)}.`);
  }
  if (removed.length > 0) {
    changes.push(`No longer yours: ${listNames(removed)}.`);
  }
  if (changes.length > 0) {
    addNews(`Your tour has changed. ${changes.join(" ")}`);
  }
}

/** @param {Tour} tour */
function receiveTour(tour) {
  const previous = storage.get("tour");
  if (previous && previous.run_id !== tour.run_id) {
    // A run has counted the last report, so undoing it now would cost the charger the stop.
    storage.set("last", null);
    announceHubChanges(previous, tour);
    announceStopChanges(previous, tour);
  }
  storage.set("tour", tour);
}

/** Forgets the tour's details, when the link no longer works. */
function clearTour() {
  const tour = storage.get("tour") ?? embeddedTour;
  storage.set("tour", { ...tour, stops: [], held: [], dropoffs: [], earnings: null, home: null });
}

/** @param {number} status Of the last request for the tour. */
function nextSyncDelayMs(status) {
  if (needsAnotherSync) {
    return 0;
  }
  const shouldRetry = status !== 404 && (syncError || outbox.unsent().length > 0);
  return shouldRetry ? RETRY_INTERVAL_MS : POLL_INTERVAL_MS;
}

/** Sends the outbox, fetches the tour, and schedules the next sync. Only one runs at a time. */
async function sync() {
  if (isSyncing) {
    needsAnotherSync = true;
    return;
  }
  isSyncing = true;
  needsAnotherSync = false;
  clearTimeout(syncTimer);
  await outbox.flush(addNews);
  const sent = outbox.all().filter((entry) => entry.sent);
  /** @type {Reply<Tour>} */
  const reply = await request("tour.json");
  syncError = reply.ok ? "" : (reply.error ?? "No signal. You can carry on.");
  if (reply.ok) {
    receiveTour(reply.body);
    outbox.remove(sent.map((entry) => entry.report.id));
  } else if (reply.status === 404 && reply.error) {
    clearTour();
  }
  isSyncing = false;
  syncTimer = setTimeout(sync, nextSyncDelayMs(reply.status));
  render();
}
