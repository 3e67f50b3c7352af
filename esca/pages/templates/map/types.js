// The data that the server sends to the map and the board. Only the type checker reads this file.

/** @typedef {[latitude: number, longitude: number]} Position */

/**
 * Embedded in map.html, and part of the reply to GET map.json. See esca/pages/citymap.py.
 * @typedef {object} MapData
 * @property {string} title
 * @property {string} runId
 * @property {boolean} live Whether the page is the portal's board.
 * @property {string} tileUrl Empty if the map has no street tiles.
 * @property {string} tileAttribution As HTML.
 * @property {Charger[]} chargers
 * @property {LeftOutScooter[]} leftOut
 * @property {Site[]} hubs
 * @property {Site[]} depots
 * @property {{name: string, rings: Position[][]}[]} zones
 */

/**
 * @typedef {object} Scooter
 * @property {string} id
 * @property {string} code Empty if the export has none.
 * @property {string} operator
 * @property {string} summary
 * @property {Position} position
 */

/**
 * `why` explains why it is left out, and `far` is true if it is out of every charger's reach.
 * @typedef {Scooter & {why: string, far: boolean}} LeftOutScooter
 */

/**
 * @typedef {object} Charger
 * @property {string} id
 * @property {string} name
 * @property {string} summary
 * @property {boolean} onDuty
 * @property {number | null} colour An index into the palette, or null without a tour.
 * @property {string} sheet The path of their sheet, relative to the map.
 * @property {Position} position Their home.
 * @property {Scooter[]} stops
 * @property {Position[]} path
 */

/**
 * A hub or a depot.
 * @typedef {object} Site
 * @property {string} title
 * @property {string[]} lines
 * @property {Position} position
 */

/**
 * The reply to GET board.json. See esca/portal/board.py.
 * @typedef {object} BoardState
 * @property {string} run_id
 * @property {TourProgress[]} tours
 * @property {StopState[]} of_ended_tours Tonight's visits by chargers who now have no tour.
 * @property {string[]} orders Those that wait for the next run.
 * @property {string[]} skipped
 * @property {string} takes_effect A sentence that says when the next run is due.
 */

/**
 * @typedef {object} TourProgress
 * @property {string} charger_id
 * @property {boolean} accepted
 * @property {StopState[]} states One for each stop, then one for each earlier visit tonight.
 */

/**
 * The body of POST orders.
 * @typedef {object} Order
 * @property {string} id
 * @property {"skip" | "assign" | "urgent"} order
 * @property {string} operator
 * @property {string} vehicle_id
 * @property {string} charger_id
 * @property {number} hours
 */
