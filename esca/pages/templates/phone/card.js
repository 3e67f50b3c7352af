// The card that stays on the screen and says what to do now.

const METRES_PER_DEGREE = 111195;

/** @type {Record<MissingReason, string>} */
const MISSING_REASONS = {
  not_found: "I cannot find it",
  inaccessible: "I cannot get to it",
  damaged: "It is damaged",
};

/**
 * @param {number} count
 * @param {string} one
 * @param {string} several
 */
function counted(count, one, several = `${one}s`) {
  return `${count} ${count === 1 ? one : several}`;
}

/**
 * @param {Job | undefined} job
 * @returns {ReportEvent}
 */
function doneEvent(job) {
  return job === "swap" ? "swapped" : "collected";
}

/**
 * Asks about a pickup that only an export suggests.
 * @param {HeldScooter} scooter
 */
function question(scooter) {
  const verb = scooter.job === "swap" ? "swap" : "take";
  return element(
    "div.note.row",
    element("p", `Did you ${verb} `, scooterName(scooter), "?"),
    button("No", () => reportStops("not_taken", [scooter])),
    button("Yes", () => reportStops(doneEvent(scooter.job), [scooter])),
  );
}

/**
 * @param {Tour} tour
 * @param {Stop[]} openStops
 */
function offerPanel({ summary, run_id, job, batteries }, openStops) {
  const deadline = summary?.accept_by
    ? element("p", "Accept by ", element("b", summary.accept_by))
    : element("p", `Reserved until ${summary?.until}`);
  const late = element("p.expired", "The time to accept is over. The next plan takes it back.");
  return [
    element("h2", "A tour for you"),
    element(
      "div.figures",
      figure(`${openStops.length}`, openStops.length > 1 ? "scooters" : "scooter"),
      summary && figure(summary.time, summary.distance),
      summary?.pay &&
        figure(summary.pay, summary.is_paid_on_return ? "on their return" : "on offer"),
    ),
    job === "swap" && element("p", `Set out with ${batteries} charged batteries.`),
    summary?.is_late ? late : deadline,
    element(
      "div.pair",
      button("Decline", () => reportTour("declined", openStops, { run_id })),
      button("Accept", () => reportTour("accepted", [], { run_id }), "primary"),
    ),
  ];
}

/**
 * Describes the straight line to a stop from the last one that the charger visited.
 * @param {Tour} tour
 * @param {Stop} stop
 */
function describeDistance(tour, stop) {
  const visited = tour.stops.filter(({ shown }) => /collected|swapped|missing/.test(shown));
  const last =
    visited.find(({ stop_id }) => stop_id === storage.get("lastVisited")) ?? visited.pop();
  const origin = last ?? tour.start;
  if (!origin || !tour.unit) {
    return "";
  }
  const east = (((stop.lon - origin.lon + 540) % 360) - 180) * Math.cos((stop.lat * Math.PI) / 180);
  const metres = METRES_PER_DEGREE * Math.hypot(stop.lat - origin.lat, east);
  const length = `${(metres / tour.unit.metres).toFixed(1)} ${tour.unit.name}`;
  const isHome = !last && tour.start?.is_home;
  const home = tour.job === "swap" ? "base" : "home";
  return `${metres < 100 ? "A few steps" : length} from ${isHome ? home : "your last stop"}`;
}

/**
 * Returns where a crew has to reload before this stop, if it has to.
 * @param {Tour} tour
 * @param {Stop[]} openStops
 * @param {Stop} next
 */
function reloadDue({ van }, openStops, next) {
  if (!van) {
    return null;
  }
  if (van.on_board === 0) {
    return next.reload_before ?? next.nearest_depot;
  }
  const isNeeded = van.on_board < Math.min(van.capacity, openStops.length);
  return isNeeded && choice.passedDepotAt !== next.stop_id ? next.reload_before : null;
}

/**
 * @param {Van} van
 * @param {Depot} depot
 * @param {Stop} next
 */
function reloadPanel(van, depot, next) {
  const needed = counted(van.capacity - van.on_board, "battery", "batteries");
  return [
    element("h2", "Reload at ", element("bdi", depotName(depot)), `: load ${needed}`),
    link("To the depot", depot.navigate, ".button.plain"),
    element(
      "div.pair",
      van.on_board > 0
        ? button("Not now", () => choose({ passedDepotAt: next.stop_id }))
        : button("More", () => choose({ panel: "more" })),
      button("Reloaded", () => reportTour("reloaded"), "primary"),
    ),
  ];
}

/**
 * @param {Tour} tour
 * @param {Stop[]} openStops
 * @param {Stop} next
 */
function stopPanel(tour, openStops, next) {
  const neighbours = openStops.filter((stop) => stop.place === next.place && stop !== next);
  const hasExpired = Date.parse(next.reserved_until) < portalTime(tour);
  const lastPlace = Math.max(...tour.stops.map((stop) => stop.place));
  const facts = [`Stop ${next.place} of ${lastPlace}`, next.brand, describeCharge(next)];
  const done = doneEvent(tour.job);
  return [
    element(
      "div",
      element("p.soft", facts.filter(Boolean).join(" · ")),
      element("h2.code", element("bdi", next.headline)),
      element("p.soft", describeDistance(tour, next)),
      neighbours.length > 0 && element("p", `Also here: ${listNames(neighbours)}`),
      hasExpired && element("p.expired", "Its reservation has run out."),
    ),
    element(
      "div.pair",
      button("More", () => choose({ panel: "more" })),
      link("Navigate", next.navigate, ".button.plain"),
      button(EVENT_LABELS.missing, () => choose({ panel: "why" })),
      button(EVENT_LABELS[done], () => reportStops(done, [next]), "primary"),
    ),
  ];
}

/** @param {Stop} next */
function whyPanel(next) {
  const reasons = /** @type {[MissingReason, string][]} */ (Object.entries(MISSING_REASONS));
  return [
    element("h2", "What is wrong with ", scooterName(next), "?"),
    ...reasons.map(([reason, text]) => button(text, () => reportStops("missing", [next], reason))),
    button("Back", () => choose({ panel: "stop" }), "primary"),
  ];
}

/**
 * @param {Stop[]} openStops
 * @param {Stop} next
 */
function morePanel(openStops, next) {
  const depot = next.nearest_depot;
  return [
    depot &&
      element(
        "div.pair",
        button("Reloaded", () => reportTour("reloaded")),
        link("To the depot", depot.navigate, ".button.plain"),
      ),
    button(`Give up ${next.headline}`, () => reportStops("declined", [next])),
    button("End my tour", () => reportTour("off_duty", openStops)),
    element("p.soft", "Ending it gives your stops to others, and takes you off duty."),
    button("Back", () => choose({ panel: "stop" }), "primary"),
  ];
}

/** @param {HubVisit} visit */
function hubPanel({ dropoff, hub, scooters }) {
  return [
    element(
      "div",
      element("p.soft", `By ${dropoff.by}`),
      element("h2", `Put out ${scooters.length} at `, element("bdi", hub.name || hub.hub_id)),
      element("p", listNames(scooters)),
    ),
    element(
      "div.pair",
      link("Navigate", hub.navigate, ".button.plain"),
      button("They are out", () => reportStops("released", scooters), "primary"),
    ),
  ];
}

/**
 * Says how the tour ended, what is left to put out, and whether another tour can come.
 * @param {Tour} tour
 */
function restPanel(tour) {
  const [visit] = hubVisits(tour);
  const unplaced = unplacedScooters(tour);
  // Without signal, the portal has yet to say how the tour ended.
  const title = tour.ending?.title ?? (tour.stops.length > 0 ? "You have no stop left" : "");
  const toPutOut = unplaced.length > 0 && `${counted(unplaced.length, "scooter")} to put out`;
  const wayBack = tour.job === "swap" ? "Back to base" : "Navigate home";
  return [
    element("h2", title || toPutOut || (visit ? "Charging" : "There is no tour for you now")),
    tour.ending && element("p", tour.ending.advice),
    visit && element("p", `Your drop-offs begin on ${visit.dropoff.from ?? visit.dropoff.by}.`),
    title && toPutOut && element("p", `You have ${toPutOut}.`),
    ...adviceLines(unplaced),
    tour.duty?.text && element("p", tour.duty.text),
    title && tour.accepted && tour.home && link(wayBack, tour.home, ".button"),
    tour.duty?.can_start && button("I am available", () => reportTour("on_duty")),
  ];
}

/**
 * @param {Tour} tour
 * @param {Stop[]} openStops
 * @param {Stop | undefined} next Undefined until the tour is accepted.
 * @returns {Child[]}
 */
function card(tour, openStops, next) {
  const [visit] = hubVisits(tour);
  const isMorning = visit && Date.parse(visit.dropoff.opens ?? "") <= portalTime(tour);
  if (openStops.length === 0) {
    return isMorning ? hubPanel(visit) : restPanel(tour);
  }
  const starts = tour.summary?.starts;
  const reminders = [
    starts && element("p", "Starts with your shift, at ", element("b", starts)),
    isMorning && element("p", `You also have scooters to put out by ${visit.dropoff.by}.`),
  ];
  if (!next) {
    return [...reminders, ...offerPanel(tour, openStops)];
  }
  if (choice.panel !== "stop") {
    return choice.panel === "why" ? whyPanel(next) : morePanel(openStops, next);
  }
  const { van } = tour;
  const depot = reloadDue(tour, openStops, next);
  return [
    ...reminders,
    van && element("p.count", element("b", `${van.on_board} of ${van.capacity}`), " batteries"),
    ...(van && depot ? reloadPanel(van, depot, next) : stopPanel(tour, openStops, next)),
  ];
}
