// Handles the charger's taps, renders the page, and starts it.

const UNDO_WINDOW_MS = 60 * 60 * 1000;
/** For this long after the card changes, a tap was meant for what it showed before. */
const TAP_GUARD_MS = 800;

/** What the charger has chosen to look at. */
const choice = {
  /** The stop picked with "Do next". */
  stopId: "",
  /** @type {"stop" | "why" | "more"} */
  panel: "stop",
  /** The stop before which a crew has put off a planned reload. */
  passedDepotAt: "",
};
let cardSubject = "";
let renderedStateJson = "";
/** @type {number | undefined} */
let guardTimer;

function guardAgainstTaps() {
  const controls = /** @type {HTMLFieldSetElement} */ (byId("controls"));
  controls.disabled = true;
  clearTimeout(guardTimer);
  guardTimer = setTimeout(() => {
    controls.disabled = false;
  }, TAP_GUARD_MS);
}

/** @param {Partial<typeof choice>} changes */
function choose(changes) {
  Object.assign(choice, changes);
  guardAgainstTaps();
  render();
  byId("card").focus({ preventScroll: true });
}

/**
 * Shows the result of a tap at once, and starts to send its reports.
 * @param {OutboxEntry[]} undoable Those that Undo would take back.
 */
function finishTap(undoable) {
  storage.set("lastTap", { entries: undoable, runId: storage.get("tour")?.run_id ?? null });
  dismissNotices();
  choose({ panel: "stop" });
  sync();
}

/**
 * @param {ReportEvent} event
 * @param {NamedStop[]} stops
 * @param {MissingReason} [reason]
 */
function reportStops(event, stops, reason) {
  const onBoard = currentTour()?.van?.on_board;
  if (event !== "declined" && "place" in stops[0]) {
    storage.set("lastVisited", stops[0].stop_id);
  }
  finishTap(
    stops.map((stop) => {
      const { operator, vehicle_id } = stop;
      return queueReport(event, [stop], { operator, vehicle_id, reason }, onBoard);
    }),
  );
}

/**
 * @param {ReportEvent} event
 * @param {Stop[]} stops Those that it ends.
 * @param {ReportDetails} details
 */
function reportTour(event, stops = [], details = {}) {
  const entry = queueReport(event, stops, details, currentTour()?.van?.on_board);
  finishTap(event === "accepted" || event === "on_duty" ? [] : [entry]);
}

/** @param {Tour} tour */
function undoRow(tour) {
  const { entries = [], runId } = storage.get("lastTap") ?? {};
  const [first] = entries;
  if (!first || Date.now() - Date.parse(first.report.time) > UNDO_WINDOW_MS) {
    return null;
  }
  // Once a run has acted on these, they are final.
  if (runId !== tour.run_id && /declined|released|reloaded|off_duty/.test(first.report.event)) {
    return null;
  }
  function undo() {
    for (const { report, stops, onBoard } of entries) {
      queueReport("undone", stops, { undoes: report.id }, onBoard);
    }
    finishTap([]);
  }
  const label = entries.length > 1 ? `${first.label} and ${entries.length - 1} more` : first.label;
  return element("div.row", element("span.soft", label), button("Undo", undo));
}

/**
 * Replaces a section's content only if it has changed, so that a poll does not take a button
 * from under a finger.
 * @param {string} id
 * @param {Child[]} children
 * @param {boolean} force Replace it even if it looks the same, to renew its buttons' handlers.
 */
function updateSection(id, children, force = false) {
  const content = element("div", children);
  if (force || content.innerHTML !== byId(id).innerHTML) {
    byId(id).replaceChildren(...content.childNodes);
  }
}

/** @param {Tour} tour */
function renderTour(tour) {
  const openStops = tour.stops.filter((stop) => stop.shown === "open");
  const selected = openStops.find((stop) => stop.stop_id === choice.stopId);
  const next = tour.accepted ? (selected ?? openStops[0]) : undefined;
  const asked = tour.held.find((scooter) => scooter.unconfirmed);

  const subject = JSON.stringify([(next ?? openStops[0])?.stop_id, asked?.stop_id]);
  if (cardSubject && subject !== cardSubject) {
    choice.panel = "stop";
    guardAgainstTaps();
  }
  cardSubject = subject;
  const stateJson = JSON.stringify([tour.run_id, tour.stops, tour.held, storage.get("lastTap")]);
  const hasChanged = stateJson !== renderedStateJson;
  renderedStateJson = stateJson;

  document.title = `Tour for ${tour.name}`;
  updateSection("greeting", ["Hello, ", element("bdi", tour.name)]);
  updateSection("overview", overview(tour, next), hasChanged);
  const notes = [connectionNote(), changesNote(tour, next), asked && question(asked)];
  updateSection("notes", notes, hasChanged);
  updateSection("card", [undoRow(tour), ...card(tour, openStops, next)], hasChanged);
}

function render() {
  const tour = currentTour();
  if (tour) {
    renderTour(tour);
    return;
  }
  updateSection("greeting", ["Your tour"]);
  updateSection("overview", []);
  updateSection("notes", [connectionNote()]);
  updateSection("card", [
    element("h2", connection.isRevoked ? connection.error : "Loading your tour"),
  ]);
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
