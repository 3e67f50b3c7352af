const POLL_MS = 2000;
const homes = new Map(entries.filter((one) => one.kind === "home").map((one) => [one.charger.id, one]));
const DONE = { fillColor: "#17201c", radius: 2.5 };
const LOOKS = { collected: DONE, swapped: DONE, missing: { fillColor: "#ffd43b", color: "#17201c", radius: 6 } };
const count = (states, wanted) => states.filter((state) => state === wanted).length;
let shown;

function progressOf({ accepted, states }) {
  if (count(states, "declined") === states.length) return "declined";
  if (count(states, "open") === states.length) return accepted ? "accepted, no stop yet" : "has not set out";
  const rest = ["missing", "declined"].filter((state) => states.includes(state)).map((state) => `${count(states, state)} ${state}`);
  const done = states.includes("swapped") ? "swapped" : "collected";
  return [`${count(states, done)} of ${states.length} ${done}`, ...rest].join(", ");
}

function update(state) {
  const all = [...state.tours.flatMap((tour) => tour.states), ...state.of_ended_tours];
  const idle = state.tours.filter((tour) => progressOf(tour) === "has not set out");
  const figures = { collected: count(all, "collected"), ...(all.includes("swapped") && { swapped: count(all, "swapped") }), missing: count(all, "missing"), "still to visit": count(all, "open"), "not set out": idle.length };
  byId("progress").replaceChildren(...Object.entries(figures).map(([label, n]) => el("p", el("b", n.toLocaleString("en")), el("span.soft", label))));
  for (const tour of state.tours) {
    const home = homes.get(tour.charger_id);
    home.progress.textContent = `${progressOf(tour)} · ${home.charger.about}`;
    home.row.classList.toggle("begun", !idle.includes(tour));
    home.stops.forEach((stop, place) => {
      stop.lines[2] = tour.states[place] === "open" ? "" : `Reported ${tour.states[place]}`;
      stop.marker.setStyle({ ...stop.style, ...LOOKS[tour.states[place]] });
    });
  }
  const lines = [...state.orders.map((text) => `Waiting: ${text}`), ...state.skipped];
  byId("orders").replaceChildren(...lines.map((text) => el("p", text)), el("p.soft", `Click a scooter to skip it, assign it or make it urgent. ${state.takes_effect}`));
}

async function refresh() {
  const { status, body } = await call("board.json");
  byId("trouble").hidden = status === 200;
  byId("trouble").textContent = status === 200 ? "" : `This is not live. ${body.error ?? "The portal does not answer."}`;
  if (status === 404 && body.error) location.reload();
  if (status !== 200) return;
  if (body.run_id !== data.run) return location.reload();
  if (shown !== (shown = JSON.stringify(body))) update(body);
}

controlsFor = ({ scooter }) => {
  if (!scooter) return null;
  const answer = Object.assign(el("p"), { role: "status" });
  const choice = (label, options) => Object.assign(el("select", options.map(([value, text]) => new Option(text, value))), { ariaLabel: label });
  const hours = choice("Skip for", [[12, "for 12 hours"], [4, "for 4 hours"], [24, "for a day"], [168, "for a week"]]);
  const distance = (one) => map.distance(one.at, scooter.at);
  const nearest = data.chargers.filter((one) => one.onDuty).sort((a, b) => distance(a) - distance(b));
  const charger = choice("Assign to", nearest.map((one) => [one.id, `to ${one.id} ${one.name}`]));
  const give = (order) => async () => {
    const fields = { operator: scooter.operator, vehicle_id: scooter.id, charger_id: charger.value, hours: Number(hours.value) };
    const { status, body } = await call("orders", { id: newId(), order, ...fields });
    answer.textContent = status === 200 ? `Placed. ${body.takes_effect}` : body.error ?? "The portal does not answer. Try again.";
    refresh();
  };
  return el("div.controls", button("Skip", give("skip")), hours, button("Assign", give("assign")), charger, button("Urgent", give("urgent")), answer);
};

try { localStorage.board = location.pathname; } catch { /* Then a run's link cannot lead here. */ }
(async function poll() {
  await refresh();
  setTimeout(poll, POLL_MS);
})();
