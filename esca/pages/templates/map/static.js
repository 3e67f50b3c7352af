// Starts a run's map, which holds all its data.

/** @type {MapData & {lists: AttentionList[]}} */
const embedded = JSON.parse(byId("data").textContent);
showPlan(embedded);
showLists(embedded.lists);
