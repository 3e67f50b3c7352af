// What the phone remembers between visits. Needs dom.js and api.js.

const CITY = byId("city").textContent;
const LINK_KEY = `charger of ${BASE_PATH}`;

/**
 * Values that localStorage refused. They last until the page is closed.
 * @type {Map<string, unknown>}
 */
const unsavedValues = new Map();

/** @param {string} key */
function readValue(key) {
  try {
    return unsavedValues.has(key)
      ? unsavedValues.get(key)
      : JSON.parse(localStorage.getItem(key) ?? "null");
  } catch {
    return null;
  }
}

/**
 * @param {string} key
 * @param {unknown} value
 */
function writeValue(key, value) {
  try {
    localStorage.setItem(key, JSON.stringify(value));
    unsavedValues.delete(key);
  } catch {
    unsavedValues.set(key, value);
  }
}

/**
 * Keys hold the city and the charger, not the link, so that unsent reports survive a new link.
 * @param {string | null} charger
 * @param {keyof StoredValues} name
 */
function keyOf(charger, name) {
  return `${JSON.stringify([CITY, charger])} ${name}`;
}

/**
 * Finds the holder of a link that was last opened with release 0.2, which did not record it.
 * A link has a service worker only once its tour is stored, so a sole stored tour is its own.
 * @returns {string | null}
 */
function chargerOfOnlyTour() {
  try {
    const chargers = Object.keys(localStorage).flatMap((key) => {
      const charger = readValue(key)?.charger_id;
      return key === keyOf(charger, "tour") ? [charger] : [];
    });
    return navigator.serviceWorker.controller && chargers.length === 1 ? chargers[0] : null;
  } catch {
    return null;
  }
}

const storage = {
  /**
   * The link's holder. The page does not name them, so it is null until a first tour arrives.
   * @type {string | null}
   */
  charger: readValue(LINK_KEY) ?? chargerOfOnlyTour(),

  /** @param {string} charger */
  setCharger(charger) {
    storage.charger = charger;
    writeValue(LINK_KEY, charger);
  },

  /**
   * @template {keyof StoredValues} Name
   * @param {Name} name
   * @returns {StoredValues[Name] | null}
   */
  get(name) {
    return readValue(keyOf(storage.charger, name));
  },

  /**
   * @template {keyof StoredValues} Name
   * @param {Name} name
   * @param {StoredValues[Name]} value
   */
  set(name, value) {
    writeValue(keyOf(storage.charger, name), value);
  },
};
