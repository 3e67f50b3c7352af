// The data that the phone page receives, sends and stores. Only the type checker reads this file.
// Fields that the page does not use are left out.

/**
 * The reply to GET tour.json. See esca/portal/tour.py. The optional fields are absent until the
 * city has a plan, and some from a tour that release 0.2 left on the phone.
 * @typedef {object} Tour
 * @property {string} charger_id
 * @property {string} name
 * @property {string} now The portal's time, in ISO 8601.
 * @property {string | null} run_id
 * @property {Stop[]} stops Those of the newest plan.
 * @property {(NamedStop & {shown: ShownState})[]} earlier Tonight's stops that a run has closed.
 * @property {HeldScooter[]} held
 * @property {Dropoff[]} dropoffs
 * @property {Notice[]} notices
 * @property {PendingPay[]} pending
 * @property {{markers: Marker[], line: string} | null} [sketch]
 * @property {Earnings | null} earnings
 * @property {Job} [job]
 * @property {number | null} [batteries] How many a crew sets out with.
 * @property {Van | null} [van]
 * @property {boolean} [accepted]
 * @property {{title: string, advice: string} | null} [ending]
 * @property {{text: string, can_start: boolean}} [duty]
 * @property {TourSummary | null} [summary] Null if there are no stops.
 * @property {string} [home] A link that navigates home.
 * @property {{lat: number, lon: number, is_home: boolean}} [start]
 * @property {{name: string, metres: number}} [unit]
 */

/** @typedef {"collect" | "swap"} Job */
/** @typedef {NamedStop & {why: string, amount: string}} PendingPay */
/** @typedef {[number: number, x: number, y: number, isLabelled: boolean]} Marker Home is 0. */
/** @typedef {{capacity: number, on_board: number}} Van */
/** @typedef {{keys: string[], text: string, removes_stop: boolean}} Notice */

/**
 * The text is formatted for display.
 * @typedef {object} TourSummary
 * @property {string} distance
 * @property {string} time
 * @property {string | null} pay For the stops that are still open.
 * @property {string | null} starts The start of the shift, while that is still to come.
 * @property {string} until
 * @property {boolean} [is_paid_on_return]
 * @property {string | null} [accept_by]
 * @property {boolean} [is_late] Whether `accept_by` has passed.
 */

/**
 * @typedef {object} NamedStop
 * @property {string} stop_id
 * @property {string} operator
 * @property {string} vehicle_id
 * @property {string} headline The scooter's name, shortened for display.
 * @property {string} [brand] The operator, if naming it helps.
 * @property {ShownState | "repeat"} [shown] A repeat was done under an earlier stop.
 */

/**
 * @typedef {object} StopDetails
 * @property {ShownState | "repeat"} shown
 * @property {ShownState} state By the ledger alone, which ends a stop by the clock only in a run.
 * @property {number} lat
 * @property {number} lon
 * @property {number} battery_pct
 * @property {string} reserved_until In ISO 8601.
 * @property {number} place Its number. Scooters that stand together share one.
 * @property {string} navigate A link that navigates there.
 * @property {Depot | null} reload_before
 * @property {Depot | null} nearest_depot
 */

/** @typedef {NamedStop & StopDetails} Stop */

/**
 * @typedef {object} Depot
 * @property {string | null} depot_id Null for the crew's own base.
 * @property {string} navigate
 */

/**
 * @typedef {object} HeldDetails
 * @property {boolean} unconfirmed Only an export says that the charger did this stop.
 * @property {Job} job
 * @property {{hub_id: string, due: string} | null} place_at_hub
 * @property {string} [advice] What to do with it, if it has no place.
 */

/** @typedef {NamedStop & HeldDetails} HeldScooter One to put out again, or a stop to confirm. */

/**
 * @typedef {object} Dropoff
 * @property {string} [opens] In ISO 8601.
 * @property {string} due In ISO 8601.
 * @property {string} [from] `opens`, formatted for display.
 * @property {string} by `due`, formatted for display.
 * @property {Hub[]} stops
 */

/** @typedef {{hub_id: string, name: string, navigate: string}} Hub */
/** @typedef {{dropoff: Dropoff, hub: Hub, scooters: HeldScooter[]}} HubVisit */

/**
 * @typedef {object} Earnings
 * @property {number} not_yet_counted
 * @property {number} [adjustments]
 * @property {{tonight: string, week: string, not_yet_counted: string, adjustments: string}} shown
 */

/**
 * @typedef {"accepted" | "declined" | "collected" | "swapped" | "missing" | "released" | "undone"
 *   | "not_taken" | "reloaded" | "on_duty" | "off_duty"} ReportEvent
 */

/** @typedef {"not_found" | "inaccessible" | "damaged"} MissingReason */

/**
 * What a report is about: a scooter, the whole tour of a run, or the report that it undoes.
 * @typedef {object} ReportDetails
 * @property {string} [operator]
 * @property {string} [vehicle_id]
 * @property {MissingReason} [reason]
 * @property {string | null} [run_id]
 * @property {string} [undoes]
 */

/**
 * The body of POST events, without `stop_id` and `sent_at`. See esca/portal/reporting.py.
 * @typedef {{id: string, time: string, event: ReportEvent} & ReportDetails} ChargerReport
 */

/**
 * @typedef {object} OutboxEntry
 * @property {ChargerReport} report
 * @property {NamedStop[]} stops The stops that the report names, as they were before the tap.
 * @property {string} label
 * @property {number} [onBoard] A crew's batteries before the tap.
 * @property {boolean} [sent] The portal has stored it.
 */

/**
 * What the phone keeps in localStorage. It outlives an upgrade of the portal, so these names and
 * shapes are a stored format.
 * @typedef {object} StoredValues
 * @property {Tour | null} tour The last one received.
 * @property {number} receivedAt When that was, by the phone's clock.
 * @property {OutboxEntry[]} outbox
 * @property {{entries: OutboxEntry[], runId: string | null}} lastTap What Undo would take back.
 * @property {string} lastVisited The id of the stop at which the charger last was.
 * @property {string[]} news The phone's own notices.
 * @property {Record<string, number>} shownAt When each notice's key was first on the screen.
 */
