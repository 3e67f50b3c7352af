// The lists beside the map: tours, and what needs attention. Needs map.js and search.js.

/** @type {Map<string, {home: Feature, row: HTMLElement}>} */
const tourRows = new Map();
/** @type {Map<string, {section: HTMLElement, title: HTMLElement, rows: HTMLElement}>} */
const listSections = new Map();

/**
 * Creates a row that leads to a feature, and to its tour's sheet.
 * @param {Feature} feature
 */
function featureRow(feature) {
  const zoomButton = describe("button", feature);
  zoomButton.onclick = () => zoomTo(feature);
  if (feature.kind === "home" && feature.tour) {
    const dot = element("i");
    dot.style.background = feature.tour.colour;
    zoomButton.prepend(dot);
  }
  return element("li", zoomButton, sheetLink(feature));
}

/**
 * Draws a plan and lists its tours.
 * @param {MapData} plan
 */
function showPlan(plan) {
  view.plan = plan;
  view.planFeatures = featuresOfPlan(plan);
  drawPlan(plan);
  tourRows.clear();
  for (const home of view.planFeatures) {
    if (home.kind === "home" && home.tour) {
      tourRows.set(home.tour.chargerId, { home, row: featureRow(home) });
    }
  }
  byId("tours").replaceChildren(...[...tourRows.values()].map(({ row }) => row));
}

/**
 * Returns a list's section. It is made once, so that it stays open and keeps what is typed in it.
 * @param {AttentionList} list
 */
function sectionOf(list) {
  const known = listSections.get(list.name);
  if (known) {
    return known;
  }
  const [title, rows] = [element("summary.alarm"), element("ol")];
  const advice = element("p.soft", list.advice);
  const section = element("details.card", title, advice, rows, controls.underList(list));
  section.id = `list-${list.name}`;
  listSections.set(list.name, { section, title, rows });
  byId("lists").append(section);
  return { section, title, rows };
}

/** @param {AttentionList[]} lists */
function showLists(lists) {
  view.attentionFeatures = [];
  for (const list of lists) {
    const rows = list.rows.map((row) => {
      const feature = attentionFeature(list, row);
      view.attentionFeatures.push(feature);
      const item = featureRow({ ...feature, lines: [row.summary, row.cause, ...row.evidence] });
      return element("li", ...item.childNodes, controls.inListRow(row, list));
    });
    const section = sectionOf(list);
    section.title.textContent = `${list.title}: ${rows.length}`;
    section.rows.replaceChildren(...rows);
  }
  for (const [name, { section }] of listSections) {
    section.hidden = !lists.some((list) => list.name === name);
  }
  layers.attention.clearLayers();
  addMarkers(view.attentionFeatures);
}
