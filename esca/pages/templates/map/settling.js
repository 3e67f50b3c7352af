// Lets the dispatcher settle pickups in the board's lists, one or several at a time.

const STOPS_PER_REQUEST = 50; // A request may have 4 KiB.

/** @type {Set<string>} The ids of the ticked stops. They stay ticked when a list is renewed. */
const tickedStops = new Set();

/** @param {AttentionRow} row */
function settleCheckbox(row) {
  const checkbox = document.createElement("input");
  checkbox.type = "checkbox";
  checkbox.value = row.stopId;
  checkbox.checked = tickedStops.has(row.stopId);
  checkbox.ariaLabel = `Settle ${scooterTitle(row)}`;
  checkbox.onchange = () => tickedStops[checkbox.checked ? "add" : "delete"](row.stopId);
  return checkbox;
}

/** @param {AttentionList} list */
function settleControls(list) {
  const why = document.createElement("input");
  why.placeholder = "Why, for the record";
  why.ariaLabel = `Why these are settled: ${list.title}`;
  why.maxLength = 400;
  const result = element("p");
  result.role = "status";
  const checkboxes = () => [...sectionOf(list).rows.querySelectorAll("input")];

  function tickAll() {
    for (const checkbox of checkboxes().filter(({ checked }) => !checked)) {
      checkbox.click();
    }
  }

  /** @param {boolean} pay */
  async function settle(pay) {
    const ids = checkboxes().flatMap(({ checked, value }) => (checked ? [value] : []));
    if (ids.length === 0 || !why.value.trim()) {
      result.textContent = ids.length === 0 ? "Tick those to settle." : "Say why.";
      return;
    }
    while (ids.length > 0) {
      const stop_ids = ids.splice(0, STOPS_PER_REQUEST);
      if (!(await post("rulings", { stop_ids, pay, why: why.value }, result))) {
        return;
      }
      for (const stopId of stop_ids) {
        tickedStops.delete(stopId);
      }
    }
    why.value = "";
  }

  return element(
    "div.settling",
    why,
    button("Tick all", tickAll),
    button("Do not pay", () => settle(false)),
    button("Pay", () => settle(true), "primary"),
    result,
  );
}
