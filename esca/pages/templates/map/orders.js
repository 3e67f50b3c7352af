// The board's orders: the buttons that place them, and the list of what became of each.

/** @type {[value: string, text: string][]} */
const SKIP_HOURS_OPTIONS = [
  ["12", "for 12 hours"],
  ["4", "for 4 hours"],
  ["24", "for a day"],
  ["168", "for a week"],
];
const STATUS_LABELS = { waiting: "Waiting", followed: "Done", refused: "Refused" };

/**
 * Posts a change, says why if it fails, and refreshes the board. Returns whether it is stored.
 * @param {string} route
 * @param {object} body
 * @param {HTMLElement} result Where to say it.
 */
async function post(route, body, result) {
  const reply = await request(route, body);
  await refresh();
  result.textContent = reply.ok ? "" : (reply.error ?? "The portal does not answer. Try again.");
  return reply.ok;
}

/**
 * @param {Scooter} scooter
 * @param {OrderKind} kind
 * @param {HTMLElement} result
 * @param {{charger_id?: string, hours?: number}} details
 */
async function placeOrder(scooter, kind, result, details = {}) {
  const names = { operator: scooter.operator, vehicle_id: scooter.id };
  if (
    await post("orders", { id: newIdempotencyKey(), order: kind, ...names, ...details }, result)
  ) {
    result.textContent = "It waits for the next run. Its result will be under Orders.";
  }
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
 * Creates the Assign button, and the list of the chargers who could take the scooter.
 * @param {Scooter} scooter
 * @param {HTMLElement} result
 */
function assignControls(scooter, result) {
  const chargers = dropdown("Assign to", []);
  const assign = button("Assign", () =>
    placeOrder(scooter, "assign", result, { charger_id: chargers.value }),
  );
  assign.toggleAttribute("disabled", true);
  const query = new URLSearchParams({ operator: scooter.operator, vehicle_id: scooter.id });
  /** @type {Promise<Reply<{id: string, name: string}[]>>} */
  const candidates = request(`candidates.json?${query}`);
  candidates.then((reply) => {
    const found = reply.ok ? reply.body : [];
    const none = new Option(reply.ok ? "nobody else can take it" : "the portal does not answer");
    const options = found.map(({ id, name }) => new Option(`to ${id} ${name}`.trim(), id));
    chargers.append(...(found.length > 0 ? options : [none]));
    assign.toggleAttribute("disabled", found.length === 0);
  });
  return [assign, chargers];
}

/**
 * Creates the buttons for the orders that a scooter can take. One that is off the street has none.
 * @param {Feature} feature
 */
function orderControls({ scooter, kind, state, list }) {
  const isOnTheStreet = kind === "stop" && /open|declined|expired|withdrawn/.test(state ?? "open");
  if (!scooter || !(isOnTheStreet || kind === "leftOut" || list === "skipped")) {
    return null;
  }
  const result = element("p");
  result.role = "status";
  const hours = dropdown("Skip for", SKIP_HOURS_OPTIONS);
  return element(
    "div.controls",
    button("Skip", () => placeOrder(scooter, "skip", result, { hours: Number(hours.value) })),
    hours,
    assignControls(scooter, result),
    button("Urgent", () => placeOrder(scooter, "urgent", result)),
    list === "skipped" && button("End skip", () => placeOrder(scooter, "end_skip", result)),
    result,
  );
}

/** @param {OrderEntry[]} log */
function showOrders(log) {
  const rows = log.map(({ status, order, detail, name }) =>
    element(
      "li",
      element(
        "p",
        element(status === "refused" ? "b.alarm" : "b", `${STATUS_LABELS[status]}: `),
        order,
        detail && element("span", detail),
      ),
      name && button("Cancel", () => post("cancellations", { name }, byId("order-hint"))),
    ),
  );
  byId("orders").replaceChildren(...rows);
  byId("orders").hidden = rows.length === 0;
}
