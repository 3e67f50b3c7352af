// Turns the map into the portal's board, which shows progress and takes orders. Needs map.js.

const POLL_INTERVAL_MS = 2000;
const MAP_TIMEOUT_MS = 120000; // A large city's map has several megabytes.
const DONE_STYLE = { fillColor: "#17201c", radius: 2.5 };
const DROPPED_STYLE = { fillOpacity: 0.3 };

/** @type {Record<StopState, Partial<L.CircleMarkerOptions>>} */
const STYLE_BY_STATE = {
  open: {},
  collected: DONE_STYLE,
  swapped: DONE_STYLE,
  missing: { fillColor: "#ffd43b", color: "#17201c", radius: 6 },
  declined: DROPPED_STYLE,
  expired: DROPPED_STYLE,
  ridden: DROPPED_STYLE,
  withdrawn: DROPPED_STYLE,
};

/** @type {[value: string, text: string][]} */
const SKIP_HOURS_OPTIONS = [
  ["12", "for 12 hours"],
  ["4", "for 4 hours"],
  ["24", "for a day"],
  ["168", "for a week"],
];

let renderedStateJson = "";

/**
 * @param {StopState[]} states
 * @param {StopState} wanted
 */
function count(states, wanted) {
  return states.filter((state) => state === wanted).length;
}

/** @param {TourProgress} tour */
function hasNotSetOut({ accepted, states }) {
  return !accepted && states.includes("open");
}

/**
 * Returns text such as "2 of 6 collected, 1 missing".
 * @param {TourProgress} tour
 */
function describeProgress(tour) {
  const { states } = tour;
  const outcomes = [...new Set(states)].filter((state) => state !== "open").sort();
  const parts = outcomes.map((outcome, index) => {
    const ofAll = index === 0 ? ` of ${states.length}` : "";
    return `${count(states, outcome)}${ofAll} ${outcome}`;
  });
  if (hasNotSetOut(tour)) {
    parts.unshift("has not set out");
  }
  return parts.join(", ") || "accepted, no stop yet";
}

/** @param {BoardState} board */
function renderTotals(board) {
  const states = [...board.tours.flatMap((tour) => tour.states), ...board.of_ended_tours];
  const totals = {
    collected: count(states, "collected"),
    ...(states.includes("swapped") && { swapped: count(states, "swapped") }),
    missing: count(states, "missing"),
    "still to visit": count(states, "open"),
    "not set out": board.tours.filter(hasNotSetOut).length,
  };
  byId("progress").replaceChildren(
    ...Object.entries(totals).map(([label, total]) => figure(total.toLocaleString("en"), label)),
  );
}

/**
 * Updates a tour's row in the list, and its stops on the map.
 * @param {TourProgress} tour
 */
function renderProgress(tour) {
  const tourRow = tourRows.get(tour.charger_id);
  if (!tourRow) {
    throw new Error(`The map has no tour for ${tour.charger_id}.`);
  }
  const { home, summary, row } = tourRow;
  summary.textContent = `${describeProgress(tour)} · ${home.charger.summary}`;
  row.classList.toggle("begun", !hasNotSetOut(tour));
  for (const [index, stop] of home.stops.entries()) {
    const state = tour.states[index];
    const [details, assignment] = stop.lines;
    stop.lines = [details, assignment, state === "open" ? "" : `Outcome: ${state}`];
    markers.get(stop)?.setStyle({ ...markerStyle(stop), ...STYLE_BY_STATE[state] });
  }
}

/** @param {BoardState} board */
function renderOrders(board) {
  const lines = [...board.orders.map((order) => `Waiting: ${order}`), ...board.skipped];
  const hint = `Click a scooter to skip it, assign it or make it urgent. ${board.takes_effect}`;
  byId("orders").replaceChildren(
    ...lines.map((line) => element("p", line)),
    element("p.soft", hint),
  );
}

/**
 * Says why a request failed, or clears the warning if it succeeded.
 * @param {Reply<unknown>} reply
 */
function renderTrouble(reply) {
  const alert = byId("trouble");
  alert.hidden = reply.ok;
  if (reply.ok) {
    alert.textContent = "";
    return;
  }
  alert.textContent = `This is not live. ${reply.error ?? "The portal does not answer."}`;
  if (reply.status === 404 && reply.error) {
    location.reload(); // The link was revoked, so the plan must leave the screen.
  }
}

async function loadMap() {
  /** @type {Reply<MapData & {sidebar: string}>} */
  const reply = await request("map.json", undefined, MAP_TIMEOUT_MS);
  renderTrouble(reply);
  if (reply.ok) {
    document.title = reply.body.title;
    byId("sidebar").innerHTML = reply.body.sidebar; // The server has escaped users' text.
    showMap(reply.body);
  }
}

/** Fetches the board's state and shows it. Reloads the page if there is a newer plan. */
async function refresh() {
  /** @type {Reply<BoardState | {run_id: null}>} */
  const reply = await request("board.json");
  renderTrouble(reply);
  if (!reply.ok) {
    return;
  }
  const board = reply.body;
  if (board.run_id !== mapData.runId) {
    location.reload();
    return;
  }
  const stateJson = JSON.stringify(board);
  if (stateJson !== renderedStateJson) {
    renderedStateJson = stateJson;
    renderTotals(board);
    board.tours.forEach(renderProgress);
    renderOrders(board);
  }
}

async function poll() {
  if (!mapData) {
    await loadMap();
  }
  if (mapData) {
    await refresh();
  }
  setTimeout(poll, POLL_INTERVAL_MS);
}

/**
 * @param {string} label
 * @param {[value: string, text: string][]} options
 */
function dropdown(label, options) {
  const select = document.createElement("select");
  select.append(...options.map(([value, text]) => new Option(text, value)));
  select.ariaLabel = label;
  return select;
}

/**
 * Creates a list of the chargers on duty, nearest home first.
 * @param {Scooter} scooter
 */
function chargerDropdown(scooter) {
  /** @param {Charger} charger */
  const distance = (charger) => map.distance(charger.position, scooter.position);
  const chargers = mapData.chargers.filter((charger) => charger.onDuty);
  chargers.sort((a, b) => distance(a) - distance(b));
  return dropdown(
    "Assign to",
    chargers.map(({ id, name }) => [id, `to ${id} ${name}`]),
  );
}

/**
 * Creates the buttons that skip a scooter, assign it or make it urgent.
 * @param {Scooter} scooter
 */
function orderControls(scooter) {
  const hours = dropdown("Skip for", SKIP_HOURS_OPTIONS);
  const charger = chargerDropdown(scooter);
  const result = element("p");
  result.role = "status";

  /** @param {Order["order"]} kind */
  async function placeOrder(kind) {
    /** @type {Order} */
    const order = {
      id: newIdempotencyKey(),
      order: kind,
      operator: scooter.operator,
      vehicle_id: scooter.id,
      charger_id: charger.value,
      hours: Number(hours.value),
    };
    /** @type {Reply<{takes_effect: string}>} */
    const reply = await request("orders", order);
    result.textContent = reply.ok
      ? `Placed. ${reply.body.takes_effect}`
      : (reply.error ?? "The portal does not answer. Try again.");
    await refresh();
  }

  return element(
    "div.controls",
    button("Skip", () => placeOrder("skip")),
    hours,
    button("Assign", () => placeOrder("assign")),
    charger,
    button("Urgent", () => placeOrder("urgent")),
    result,
  );
}

popupControls = ({ scooter }) => scooter && orderControls(scooter);
try {
  localStorage.setItem("board", location.pathname); // for redirect.js
} catch {
  // Storage is off, so /board cannot redirect here.
}
poll();
