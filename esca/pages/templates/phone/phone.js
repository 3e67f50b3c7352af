const POLL_MS = 30000, RETRY_MS = 4000;
const WORDS = { collected: "Got it", swapped: "Swapped", missing: "Not here", declined: "Declined", released: "Released", accepted: "Accepted", undone: "Undo" };
const ENDINGS = {
  expired: "Your tour has expired. Do not drive to its stops.",
  cancelled: "Your tour is cancelled. Do not drive to its stops.",
  finished: "Your tour is finished.",
};
let chosen, trouble, syncing, again, timer, shown;

// The portal's tour, with what this phone has reported since.
function current() {
  const tour = JSON.parse(JSON.stringify(memory.get("tour")));
  for (const { report, stops, undone } of outbox.all()) {
    const event = report.event, ids = stops.map((stop) => stop.stop_id);
    const has = event === "collected" || undone === "released";
    if (event !== "released" && undone !== "released") {
      for (const stop of tour.stops.filter((one) => ids.includes(one.stop_id))) stop.state = undone ? "open" : event;
    }
    tour.held = [...tour.held.filter((one) => !ids.includes(one.stop_id)), ...(has ? stops : [])];
    if (["accepted", "collected", "swapped", "missing"].includes(event)) tour.accepted = true;
  }
  return tour;
}

function report(event, stops, fields = {}, undone) {
  const label = [WORDS[event], fields.vehicle_id && stops[0].headline].filter(Boolean).join(": ");
  const one = { report: { id: newId(), time: new Date().toISOString(), event, ...fields }, stops, label, undone };
  outbox.add(one);
  memory.set("last", ["undone", "accepted"].includes(event) ? null : one);
  draw();
  sync();
}

const about = (event, stop) => report(event, [stop], { operator: stop.operator, vehicle_id: stop.vehicle_id });
const tell = (text) => memory.set("news", [...memory.get("news", []), text].slice(-5));
const names = (stops) => stops.map((stop) => stop.headline).join(", ");
const reloadAt = (one) => `Reload at ${one.depot_id ?? "your base"}: load ${one.batteries} batteries`;
const figure = (value, label) => value && el("p", el("b", value), el("span.soft", label));

function take(tour) {
  const known = memory.get("tour");
  if (known && known.run_id !== tour.run_id) {
    memory.set("last", null); // A run has counted it, and taking it back now would cost the stop.
    const lacks = (other) => (stop) => !other.stops.some((one) => one.stop_id === stop.stop_id);
    const gone = current().stops.filter((stop) => stop.state === "open").filter(lacks({ stops: [...tour.stops, ...tour.held] }));
    const added = tour.stops.filter(lacks(known));
    const moved = (one) => known.held.some((was) => was.stop_id === one.stop_id && was.place_at_hub && was.place_at_hub.hub_id !== one.place_at_hub?.hub_id);
    if (tour.held.some(moved)) tell(`The hub has changed for ${names(tour.held.filter(moved))}.`);
    if (gone.length || added.length) {
      tell(`Your tour has changed.${added.length ? ` New: ${names(added)}.` : ""}${gone.length ? ` No longer yours: ${names(gone)}.` : ""}`);
    }
  }
  memory.set("tour", tour);
}

async function sync() {
  if (syncing) return (again = true);
  [syncing, again] = [true, false];
  clearTimeout(timer);
  await outbox.send(tell);
  const sent = outbox.all().filter((one) => one.sent).map((one) => one.report.id);
  const { status, body } = await call("tour.json");
  trouble = status !== 200 && (body.error ?? "No signal. You can carry on.");
  if (status === 200) {
    take(body);
    outbox.drop(sent);
  }
  if (status === 404 && body.error) memory.set("tour", { ...memory.get("tour"), stops: [], held: [], dropoffs: [], earnings: null, home: null });
  syncing = false;
  timer = setTimeout(sync, again ? 0 : status !== 404 && (trouble || outbox.waiting().length) ? RETRY_MS : POLL_MS);
  draw();
}

function notes() {
  const waiting = outbox.waiting(), news = memory.get("news", []);
  const dismiss = () => { memory.set("news", []); draw(); };
  return [
    news.length > 0 && el("div.note.row", el("div", news.map((text) => el("p", text))), button("OK", dismiss)),
    (trouble || waiting.length > 0) && el("div.note", trouble && el("p", trouble),
      waiting.length > 0 && el("p", el("b", `${waiting.length} waiting to be sent`), ` (${waiting.map((one) => one.label).join("; ")})`)),
  ];
}

function overview(tour, next) {
  const { earnings, summary } = tour;
  const reload = ({ reload_before: one }) => one && el("li.row", el("span.soft", reloadAt(one)));
  const row = (stop) => el(`li.row${stop.state === "open" ? "" : ".done"}`,
    el("span", `${stop.place}. `, el("b", el("bdi", stop.headline))),
    stop === next ? el("span.tag", "next")
      : stop.state !== "open" ? el("span.soft", WORDS[stop.state] ?? stop.state)
      : tour.accepted ? button("Do next", () => { chosen = stop.stop_id; draw(); })
      : el("span.soft", `${Math.round(stop.battery_pct)}% charge`));
  const held = (stop) => el("li.row", el("b", el("bdi", stop.headline)),
    stop.job === "swap" ? button("Confirm swap", () => about("swapped", stop))
      : stop.unconfirmed ? button("Confirm pickup", () => about("collected", { ...stop, unconfirmed: false }))
      : button("Released", () => about("released", stop)));
  const hubRows = ({ due }) => (hub) => {
    const here = tour.held.filter(({ place_at_hub: at }) => at?.hub_id === hub.hub_id && at.due === due);
    return here.length ? [el("li.row", el("h3", `${here.length} at `, el("bdi", hub.name || hub.hub_id)), link("Navigate", hub.navigate, ".button.plain")), ...here.map(held)] : [];
  };
  const morning = (one) => {
    const rows = one.stops.flatMap(hubRows(one));
    return rows.length > 0 && el("section.card", el("h2", `Put out by ${one.by}`), el("ol", rows));
  };
  const unplaced = tour.held.filter((one) => !one.place_at_hub);
  return [
    earnings && el("section.card.figures", figure(earnings.shown.tonight, "tonight"), figure(earnings.shown.week, "this week"),
      earnings.not_yet_counted > 0 && figure(earnings.shown.not_yet_counted, "not yet counted")),
    tour.stops.length > 0 && el("section.card", el("h2", "Your tour"), el("p.soft", `Reserved until ${summary.until}`), el("ol", tour.stops.flatMap((stop) => [reload(stop), row(stop)]))),
    ...tour.dropoffs.map(morning),
    unplaced.length > 0 && el("section.card", el("h2", tour.job === "swap" ? "To confirm" : "To put out again"), el("ol", unplaced.map(held))),
  ];
}

function actions(tour, open, next) {
  const { summary, run_id } = tour;
  if (!open.length) {
    const done = tour.stops.some((stop) => stop.state !== "declined") ? "That was your last stop." : "You have declined this tour.";
    return [el("h2", tour.stops.length ? done : ENDINGS[tour.ended] ?? "There is no tour for you now."),
      tour.held.length > 0 && tour.home && link("Navigate home", tour.home, ".button")];
  }
  if (!next) {
    return [el("h2", "A tour for you"),
      el("div.figures", figure(`${open.length}`, open.length > 1 ? "scooters" : "scooter"), figure(summary.time, summary.distance), figure(summary.pay, "on offer")),
      tour.job === "swap" && el("p", `Set out with ${tour.batteries} charged batteries.`),
      el("div.pair", button("Decline", () => report("declined", open, { run_id })), button("Accept", () => report("accepted", [], { run_id }), ""))];
  }
  const others = open.filter((stop) => stop.place === next.place && stop !== next);
  const late = Date.parse(next.reserved_until) < Date.parse(tour.now);
  const done = tour.job === "swap" ? "swapped" : "collected";
  return [
    next.reload_before && el("div.note.row", el("b", `First: ${reloadAt(next.reload_before)}`), link("To the depot", next.reload_before.navigate, ".button.plain")),
    el("div", el("p.soft", `Stop ${next.place} of ${tour.stops[tour.stops.length - 1].place} · ${Math.round(next.battery_pct)}% charge`),
      el("h2.code", el("bdi", next.headline)), others.length > 0 && el("p", `Also here: ${names(others)}`),
      late && el("p.expired", "Its reservation has run out.")),
    link("Navigate", next.navigate, ".button.plain"),
    el("div.pair", button("Not here", () => about("missing", next)), button(WORDS[done], () => about(done, next), "")),
  ];
}

function draw() {
  const tour = current(), last = memory.get("last");
  const open = tour.stops.filter((stop) => stop.state === "open");
  const next = tour.accepted ? open.find((stop) => stop.stop_id === chosen) ?? open[0] : undefined;
  const undo = last && Date.now() - Date.parse(last.report.time) < 3600000
    && el("div.row", el("span.soft", last.label), button("Undo", () => report("undone", last.stops, { undoes: last.report.id }, last.report.event)));
  const parts = { notes: notes(), overview: overview(tour, next), now: [undo, ...actions(tour, open, next)] };
  // Only what has changed is replaced, so that a poll does not take a button from under a finger.
  const state = JSON.stringify([tour.stops, tour.held, last?.report.id]);
  for (const [id, children] of Object.entries(parts)) {
    const made = el("div", children);
    if (made.innerHTML !== byId(id).innerHTML || (id !== "notes" && state !== shown)) byId(id).replaceChildren(...made.childNodes);
  }
  shown = state;
}

// Without signal the page is a stored copy, and older than what the phone knows.
if (!(memory.get("tour")?.now >= served.now)) take(served);
draw();
sync();
addEventListener("online", sync);
document.addEventListener("visibilitychange", () => document.hidden || sync());
navigator.serviceWorker?.register(`${HERE}/offline.js`, { scope: location.pathname }).catch(() => {});
