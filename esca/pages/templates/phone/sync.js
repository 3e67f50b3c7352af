// Keeps the phone's tour in step with the portal's. Needs outbox.js, and render() in phone.js.

const POLL_INTERVAL_MS = 30000;
const RETRY_INTERVAL_MS = 4000;
const MAX_NEWS = 5;

/** @type {Record<ReportEvent | StopState, string>} */
const LABELS = {
  collected: "Got it",
  swapped: "Swapped",
  missing: "Not here",
  declined: "Declined",
  released: "Released",
  accepted: "Accepted",
  undone: "Undo",
  open: "Still to visit",
  ridden: "Ridden away",
  expired: "Expired",
  withdrawn: "Withdrawn",
};

/** Why the last request for the tour failed. Empty if it succeeded. */
let syncError = "";
let isSyncing = false;
let needsAnotherSync = false;
/** @type {number | undefined} */
let syncTimer;

/**
 * Returns the stop with the last report in the outbox that names it as its state. After an undo,
 * it has the state that it had before the tap. What else follows is for the portal to say.
 * @template {HeldScooter} T
 * @param {T} stop
 * @param {OutboxEntry[]} entries
 * @returns {T}
 */
function withOwnReport(stop, entries) {
  let { state } = stop;
  for (const { report, stops } of entries) {
    const named = stops.find(({ stop_id }) => stop_id === stop.stop_id);
    if (named) {
      state = report.event === "undone" ? (named.state ?? stop.state) : report.event;
    }
  }
  return { ...stop, state };
}

/**
 * Returns the tour with the reports that it does not include yet.
 * @param {Tour} tour
 * @returns {Tour}
 */
function withOwnReports(tour) {
  const entries = outbox.all();
  return {
    ...tour,
    accepted: tour.accepted || entries.some(({ report }) => report.event === "accepted"),
    stops: tour.stops.map((stop) => withOwnReport(stop, entries)),
    held: tour.held.map((scooter) => withOwnReport(scooter, entries)),
  };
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
 * Queues a report, shows it at once, and starts to send it.
 * @param {ReportEvent} event
 * @param {HeldScooter[]} stops
 * @param {ReportSubject} subject
 */
function submitReport(event, stops, subject) {
  const label = [LABELS[event], subject.vehicle_id && stops[0].headline].filter(Boolean).join(": ");
  const report = { id: newIdempotencyKey(), time: new Date().toISOString(), event, ...subject };
  const entry = { report, stops, label };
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
  const open = withOwnReports(previous).stops.filter((stop) => stop.state === "open");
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

/** Lets the page open without signal. It does nothing if that is so already. */
function registerServiceWorker() {
  navigator.serviceWorker
    ?.register(`${BASE_PATH}/offline.js`, { scope: location.pathname })
    .catch(() => {
      // The page still works, but cannot be opened again without signal.
    });
}

/** @param {Tour} tour */
function receiveTour(tour) {
  if (storage.charger !== tour.charger_id) {
    needsAnotherSync = true; // Reports from an earlier link may be waiting.
  }
  storage.setCharger(tour.charger_id);
  const previous = storage.get("tour");
  if (previous && previous.run_id !== tour.run_id) {
    // A run has counted the last report, so undoing it now would cost the charger the stop.
    storage.set("last", null);
    announceHubChanges(previous, tour);
    announceStopChanges(previous, tour);
  }
  storage.set("tour", tour);
  registerServiceWorker();
}

/** Forgets the tour's details, when the link no longer works. */
function clearTour() {
  const tour = storage.get("tour");
  if (tour) {
    storage.set("tour", { ...tour, stops: [], held: [], dropoffs: [], earnings: null, home: null });
  }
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
  const advice = storage.get("tour") ? "You can carry on." : "Keep this page open.";
  syncError = reply.ok ? "" : (reply.error ?? `No signal. ${advice}`);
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
