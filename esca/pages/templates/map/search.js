// The search box. Needs map.js.

const MAX_SEARCH_RESULTS = 12;
const searchBox = /** @type {HTMLInputElement} */ (byId("search"));

/** @type {Record<string, string>} Letters that Unicode does not split into a base and an accent. */
const PLAIN_LETTERS = { ß: "ss", æ: "ae", ø: "o", œ: "oe", ł: "l", đ: "d", ı: "i" };

/**
 * Returns the text in lower case and without accents.
 * @param {string} text
 */
function folded(text) {
  const letters = text.toLowerCase().normalize("NFKD").replace(/\p{M}/gu, "");
  return letters.replace(/[ßæøœłđı]/g, (letter) => PLAIN_LETTERS[letter]);
}

/**
 * Returns the features whose title contains the query, shortest title first. Of one scooter's
 * features it keeps the one that says most about the present.
 * @param {string} query
 */
function findFeatures(query) {
  /** @param {Feature} feature */
  const isOver = ({ kind, state }) => kind === "earlier" || (state ?? "open") !== "open";
  const byRelevance = [
    ...view.planFeatures.filter(isOver),
    ...view.attentionFeatures,
    ...view.planFeatures.filter((feature) => !isOver(feature)),
  ];
  /** @type {Map<unknown, Feature>} */
  const matches = new Map();
  for (const feature of byRelevance.filter(({ title }) => folded(title).includes(query))) {
    const { scooter } = feature;
    matches.set(scooter ? JSON.stringify([scooter.operator, scooter.id]) : feature, feature);
  }
  return [...matches.values()].sort((a, b) => a.title.length - b.title.length);
}

function showSearchResults() {
  const query = folded(searchBox.value.trim());
  const matches = query ? findFeatures(query) : [];
  const rows = matches.slice(0, MAX_SEARCH_RESULTS).map(featureRow);
  let remark =
    query && matches.length === 0 ? "No scooter or charger of tonight has that name." : "";
  if (matches.length > rows.length) {
    remark = `The first ${rows.length} of ${matches.length}. Type more to narrow it down.`;
  }
  const results = element("div", element("ol", rows), remark && element("p.soft", remark));
  // Replacing equal results would take the keyboard's focus from them.
  if (results.innerHTML !== byId("found").innerHTML || !byId("found").matches(":focus-within")) {
    byId("found").replaceChildren(...results.childNodes);
  }
}

searchBox.oninput = showSearchResults;
searchBox.onkeydown = (event) => {
  if (event.key === "Enter") {
    event.preventDefault();
    byId("found").querySelector("button")?.click();
  }
};
