// The data of the map and the board. Only the type checker reads this file.

/** @typedef {[latitude: number, longitude: number]} Position */

/**
 * Embedded in map.html, or the reply to GET map.json. See esca/pages/map_data.py.
 * @typedef {object} MapData
 * @property {string} title
 * @property {string} runId
 * @property {boolean} live Whether the page is the portal's board.
 * @property {string} tileUrl Empty if the map has no street tiles.
 * @property {string} tileAttribution As HTML.
 * @property {number} referenceLon A longitude in the city.
 * @property {Charger[]} chargers
 * @property {(Scooter & {why: string, far: boolean})[]} leftOut `far` is out of everyone's reach.
 * @property {Site[]} hubs
 * @property {Site[]} depots
 * @property {{name: string, rings: Position[][]}[]} zones
 * @property {Scooter[]} [earlierStops] On the board, tonight's stops that a run has closed.
 * @property {Record<ShownState, string>} [stateLabels] On the board.
 */

/**
 * @typedef {object} Scooter
 * @property {string} id
 * @property {string} code Empty if the export has none.
 * @property {string} operator
 * @property {string} summary
 * @property {Position} position
 * @property {string | null} [stopId]
 */

/**
 * @typedef {object} Charger
 * @property {string} id
 * @property {string} name
 * @property {string} summary
 * @property {Position} position Their home.
 * @property {PlannedTour} [tour]
 */

/**
 * @typedef {object} PlannedTour
 * @property {number} colour An index into the palette.
 * @property {string} sheet The path of its sheet, relative to the static map.
 * @property {(Scooter & {number: number})[]} stops
 * @property {Position[]} path
 */

/** @typedef {{title: string, lines: string[], position: Position}} Site A hub or a depot. */

/** @typedef {{name: string, title: string, advice: string, rows: AttentionRow[]}} AttentionList */

/**
 * `stopId` is empty unless the row can be settled.
 * @typedef {Scooter & {stopId: string, cause: string, evidence: string[]}} AttentionRow
 */

/**
 * A point on the map.
 * @typedef {object} Feature
 * @property {"stop" | "earlier" | "home" | "idle" | "leftOut" | "attention" | "hub" | "depot"} kind
 * @property {string} title
 * @property {string[]} lines The text under the title.
 * @property {Position} position
 * @property {{chargerId: string, path: Position[], colour: string, sheetUrl: string}} [tour]
 * @property {Scooter} [scooter]
 * @property {boolean} [outOfReach]
 * @property {string} [list] The name of the attention list that it is in.
 * @property {ShownState} [state] On the board.
 * @property {string} [progress] On the board, its state or its tour's, in words.
 * @property {L.CircleMarker} [marker]
 */

/**
 * The reply to GET board.json. See esca/portal/board.py.
 * @typedef {object} BoardState
 * @property {string} run_id
 * @property {string} stale Empty unless all promises have run out.
 * @property {{label: string, count: number}[]} totals Each stop of the night counts in one.
 * @property {Record<string, ShownState>} stop_states By stop id.
 * @property {TourProgress[]} tours
 * @property {AttentionList[]} lists
 * @property {OrderEntry[]} order_log
 * @property {string} takes_effect A sentence that says when the next run is due.
 */

/** @typedef {{charger_id: string, not_set_out: boolean, progress: string}} TourProgress */
/** @typedef {"skip" | "end_skip" | "assign" | "urgent"} OrderKind */

/**
 * @typedef {object} OrderEntry
 * @property {"waiting" | "followed" | "refused"} status
 * @property {string} order
 * @property {string} [detail] When a run took it, and any rule against it.
 * @property {string} [name] Of a waiting order, by which to cancel it.
 */
