// What the charger is told above the card: changes to the tour, and the state of the connection.

const MAX_NOTICES = 3;
const NOTICE_LIFETIME_MS = 30 * 60 * 1000;
const DISMISSED = 0;

/** @param {NamedStop[]} stops */
function listNames(stops) {
  return stops.map((stop) => stop.headline).join(", ");
}

/**
 * Adds a notice of the phone's own.
 * @param {string} message
 */
function addNews(message) {
  const { [message]: _, ...others } = storage.get("shownAt") ?? {};
  storage.set("shownAt", others);
  storage.set("news", [...new Set([...(storage.get("news") ?? []), message])].slice(-MAX_NOTICES));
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
    addNews(`The hub has changed for ${listNames(moved)}`);
  }
}

/**
 * Returns the notices to show, and records when each was first on the screen.
 * @param {Tour} tour
 */
function currentNotices(tour) {
  const news = storage.get("news") ?? [];
  const all = [
    ...tour.notices,
    ...news.map((text) => ({ keys: [text], text, removes_stop: false })),
  ];
  const before = storage.get("shownAt") ?? {};
  const now = Date.now();
  const keys = all.flatMap((notice) => notice.keys);
  const known = keys.filter((key) => key in before || !document.hidden);
  storage.set("shownAt", Object.fromEntries(known.map((key) => [key, before[key] ?? now])));
  /** @param {string} key */
  const isFresh = (key) => now - (before[key] ?? now) < NOTICE_LIFETIME_MS;
  return all.filter((notice) => notice.keys.some(isFresh)).slice(-MAX_NOTICES);
}

function dismissNotices() {
  const keys = Object.keys(storage.get("shownAt") ?? {});
  storage.set("shownAt", Object.fromEntries(keys.map((key) => [key, DISMISSED])));
  storage.set("news", []);
}

/**
 * @param {Tour} tour
 * @param {Stop | undefined} next
 */
function changesNote(tour, next) {
  const notices = currentNotices(tour);
  const lastRemoval = notices.filter((notice) => notice.removes_stop).pop();
  const lines = notices.map((notice) => {
    const ending = next && notice === lastRemoval ? `, go to ${next.headline}.` : ".";
    return element("p", notice.text.replace(/\.$/, ""), ending);
  });
  const dismiss = button("OK", () => {
    dismissNotices();
    render();
  });
  return lines.length > 0 && element("div.note.row", element("div", lines), dismiss);
}

function connectionNote() {
  const unsent = outbox.unsent().length;
  const waiting = unsent > 0 && element("b", `${unsent} waiting to be sent. `);
  const error = !connection.isRevoked && connection.error;
  return (waiting || error) && element("p.note", waiting, error);
}

function offlineNote() {
  const text =
    "In this browser the page will not reopen without signal. Keep it open, or open your link " +
    "in the phone's own browser.";
  return !connection.canOpenOffline && element("p.note", text);
}
