// Keeps the phone's tour in step with the portal's. Needs notices.js, and render() in phone.js.

const POLL_INTERVAL_MS = 30000;
const RETRY_INTERVAL_MS = 4000;

const connection = {
  /** Why the last request for the tour failed. Empty if it succeeded. */
  error: "",
  isRevoked: false,
  canOpenOffline: "serviceWorker" in navigator,
};
let isSyncing = false;
let needsAnotherSync = false;
/** @type {number | undefined} */
let syncTimer;

/** Lets the page open without signal. It does nothing if that is so already. */
async function registerServiceWorker() {
  try {
    await navigator.serviceWorker.register(`${BASE_PATH}/offline.js`, { scope: location.pathname });
    connection.canOpenOffline = true;
  } catch {
    connection.canOpenOffline = Boolean(navigator.serviceWorker?.controller);
    render();
  }
}

/** @param {Tour} tour */
function receiveTour(tour) {
  if (storage.charger !== tour.charger_id) {
    needsAnotherSync = true; // Reports from an earlier link may be waiting.
  }
  storage.setCharger(tour.charger_id);
  const previous = storage.get("tour");
  if (previous) {
    announceHubChanges(previous, tour);
  }
  storage.set("tour", tour);
  storage.set("receivedAt", Date.now());
  registerServiceWorker();
}

function nextSyncDelayMs() {
  if (needsAnotherSync) {
    return 0;
  }
  const hasWork = connection.error || outbox.unsent().length > 0;
  return hasWork && !connection.isRevoked ? RETRY_INTERVAL_MS : POLL_INTERVAL_MS;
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
  connection.error = reply.ok ? "" : (reply.error ?? `No signal. ${advice}`);
  connection.isRevoked = !reply.ok && reply.status === 404 && Boolean(reply.error);
  if (reply.ok) {
    receiveTour(reply.body);
    outbox.remove(sent.map((entry) => entry.report.id));
  } else if (connection.isRevoked) {
    storage.set("tour", null); // Unsent reports stay, for the charger's next link.
  }
  isSyncing = false;
  syncTimer = setTimeout(sync, nextSyncDelayMs());
  render();
}
