// The data that the phone page receives, sends and stores. Only the type checker reads this file.
// Fields that the page does not use are left out.

/**
 * The reply to GET tour.json. See esca/portal/tour.py.
 * The optional fields are absent until the city has a plan.
 * @typedef {object} Tour
 * @property {string} charger_id
 * @property {string} name
 * @property {string} now The portal's time, in ISO 8601.
 * @property {string | null} run_id
 * @property {Stop[]} stops
 * @property {HeldScooter[]} held
 * @property {Dropoff[]} dropoffs
 * @property {Earnings | null} earnings
 * @property {Job} [job]
 * @property {number | null} [batteries] How many a crew sets out with.
 * @property {boolean} [accepted]
 * @property {"expired" | "cancelled" | "finished" | null} [ended]
 * @property {TourSummary | null} [summary] Null if there are no stops.
 * @property {string | null} [home] A link that navigates home.
 */

/** @typedef {"collect" | "swap"} Job */

/**
 * Each value is formatted for display.
 * @typedef {object} TourSummary
 * @property {string} distance
 * @property {string} time
 * @property {string | null} pay
 * @property {string | null} starts The start of the shift, while that is still to come.
 * @property {string} until
 */

/**
 * @typedef {object} Stop
 * @property {string} stop_id
 * @property {string} operator
 * @property {string} vehicle_id
 * @property {string} headline The scooter's name, shortened for display.
 * @property {number} battery_pct
 * @property {string} reserved_until In ISO 8601.
 * @property {StopState | ReportEvent} state
 * @property {number} place Its number in the list. Scooters that stand together share one.
 * @property {string} navigate A link that navigates there.
 * @property {Reload | null} reload_before
 */

/**
 * @typedef {object} Reload
 * @property {string | null} depot_id Null for the crew's own base.
 * @property {number} batteries
 * @property {string} navigate
 */

/**
 * A scooter to put out again, or a stop to confirm.
 * @typedef {object} HeldScooter
 * @property {string} stop_id
 * @property {string} operator
 * @property {string} vehicle_id
 * @property {string} headline
 * @property {StopState | ReportEvent} [state] Set only by a report in the outbox.
 * @property {boolean} [unconfirmed] Only an export says that the charger did this stop.
 * @property {Job} [job]
 * @property {{hub_id: string, due: string} | null} [place_at_hub]
 */

/**
 * @typedef {object} Dropoff
 * @property {string} due In ISO 8601.
 * @property {string} by The same time, formatted for display.
 * @property {Hub[]} stops
 */

/** @typedef {{hub_id: string, name: string, navigate: string}} Hub */

/**
 * @typedef {object} Earnings
 * @property {number} not_yet_counted
 * @property {{tonight: string, week: string, not_yet_counted: string}} shown
 */

/**
 * @typedef {"accepted" | "declined" | "collected" | "swapped" | "missing" | "released"
 *   | "undone"} ReportEvent
 */

/**
 * What a report is about: a scooter, the whole tour of a run, or the report that it undoes.
 * @typedef {object} ReportSubject
 * @property {string} [operator]
 * @property {string} [vehicle_id]
 * @property {string | null} [run_id]
 * @property {string} [undoes]
 */

/**
 * The body of POST events, without `stop_id` and `sent_at`. See esca/portal/reporting.py.
 * @typedef {{id: string, time: string, event: ReportEvent} & ReportSubject} ChargerReport
 */

/**
 * @typedef {object} OutboxEntry
 * @property {ChargerReport} report
 * @property {HeldScooter[]} stops The stops that the report names, as they were before the tap.
 * @property {string} label
 * @property {boolean} [sent] The portal has stored it.
 */

/**
 * What the phone keeps in localStorage. It outlives an upgrade of the portal, so these names and
 * shapes are a stored format.
 * @typedef {object} StoredValues
 * @property {Tour} tour The last one received.
 * @property {OutboxEntry[]} outbox
 * @property {OutboxEntry | null} last The report that Undo would take back.
 * @property {string[]} news Messages that the charger has not dismissed.
 */
