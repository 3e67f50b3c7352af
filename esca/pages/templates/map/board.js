// Turns the map into the portal's board, which follows the night as it goes on.

const POLL_INTERVAL_MS = 2000;
const MAP_TIMEOUT_MS = 120000; // A large city's map has several megabytes.

const notSetOutFilter = /** @type {HTMLInputElement} */ (byId("not-set-out"));
/** @type {Map<string, string>} The JSON from which each part of the board was last rendered. */
const renderedParts = new Map();
/** Refreshes run one after another, so that an older reply never replaces a newer. */
let lastRefresh = Promise.resolve();

/**
 * Renders a part of the board only if its data has changed, as that costs time and the focus.
 * @template T
 * @param {string} name
 * @param {T} data
 * @param {(data: T) => void} render
 */
function renderIfChanged(name, data, render) {
  const json = JSON.stringify(data);
  if (renderedParts.get(name) !== json) {
    renderedParts.set(name, json);
    render(data);
    showSearchResults();
  }
}

/** @param {Pick<BoardState, "totals" | "tours">} board */
function showTotals({ totals, tours }) {
  const stops = totals.reduce((sum, { count }) => sum + count, 0);
  const waiting = tours.filter((tour) => tour.not_set_out).length;
  const chargers = `${waiting} of ${tours.length} ${tours.length === 1 ? "charger" : "chargers"}`;
  byId("progress").replaceChildren(
    element("h2", `${stops.toLocaleString("en")} ${stops === 1 ? "stop" : "stops"} tonight`),
    element(
      "div.figures",
      totals.map(({ label, count }) => figure(count.toLocaleString("en"), label)),
    ),
    element("p.soft", `${chargers} not set out`),
  );
}

/** @param {TourProgress[]} tours */
function showProgress(tours) {
  for (const { charger_id, not_set_out, progress } of tours) {
    const { home, row } = tourRows.get(charger_id) ?? {};
    const text = not_set_out ? `Has not set out: ${progress}` : progress;
    if (home && row && home.progress !== text) {
      home.progress = text;
      row.replaceChildren(...featureRow(home).childNodes);
      row.classList.toggle("begun", !not_set_out);
    }
  }
}

/** @param {BoardState["stop_states"]} states */
function showStopStates(states) {
  for (const feature of view.planFeatures) {
    const state = states[feature.scooter?.stopId ?? ""];
    if (state && state !== feature.state) {
      feature.state = state;
      feature.progress = `State: ${view.plan?.stateLabels?.[state]}`;
      feature.marker?.setStyle(markerStyle(feature));
    }
  }
}

/** @param {string} text Empty if the board is live. */
function showTrouble(text) {
  const banner = byId("trouble");
  if (banner.textContent !== text) {
    banner.textContent = text;
    banner.hidden = !text;
    map.invalidateSize();
  }
}

/** @param {Failure} failure */
function showFailure({ status, error }) {
  showTrouble(`This is not live. ${error ?? "The portal does not answer."}`);
  if (status === 404 && error) {
    location.reload(); // The link was revoked, so the plan must leave the screen.
  }
}

/** Fetches the newest run's map and shows it. The search and the zoom stay as they are. */
async function loadPlan() {
  /** @type {Reply<MapData & {parts: Record<string, string>}>} */
  const reply = await request("map.json", undefined, MAP_TIMEOUT_MS);
  if (!reply.ok) {
    showFailure(reply);
    return;
  }
  document.title = reply.body.title;
  for (const [id, html] of Object.entries(reply.body.parts)) {
    byId(id).innerHTML = html; // The server has escaped users' text.
  }
  showTrouble("");
  showPlan(reply.body);
  renderedParts.clear();
}

async function fetchAndShow() {
  /** @type {Reply<BoardState>} */
  const reply = await request("board.json");
  if (!reply.ok) {
    showFailure(reply);
    return;
  }
  const board = reply.body;
  if (board.run_id !== view.plan?.runId) {
    await loadPlan();
  }
  if (board.run_id === view.plan?.runId) {
    showTrouble(board.stale);
    renderIfChanged("totals", { totals: board.totals, tours: board.tours }, showTotals);
    renderIfChanged("tours", board.tours, showProgress);
    renderIfChanged("stops", board.stop_states, showStopStates);
    renderIfChanged("lists", board.lists, showLists);
    renderIfChanged("orders", board.order_log, showOrders);
    renderIfChanged("hint", board.takes_effect, (text) => {
      byId("order-hint").textContent = `Pick a scooter to skip, assign or make urgent. ${text}`;
    });
  }
}

function refresh() {
  lastRefresh = lastRefresh.then(fetchAndShow, fetchAndShow);
  return lastRefresh;
}

function poll() {
  refresh().finally(() => setTimeout(poll, POLL_INTERVAL_MS));
}

byId("report").setAttribute("href", `${BASE_PATH}/report`);
controls.inPopup = orderControls;
controls.inListRow = (row, list) => {
  if (list.name === "skipped") {
    return button("End skip", () => placeOrder(row, "end_skip", byId("order-hint")));
  }
  return row.stopId && settleCheckbox(row);
};
controls.underList = (list) => list.rows[0].stopId && settleControls(list);
notSetOutFilter.onchange = () =>
  byId("tours").classList.toggle("filtered", notSetOutFilter.checked);
try {
  localStorage.setItem("board", location.pathname); // for redirect.js
} catch {
  // Storage is off, so /board cannot redirect here.
}
poll();
