// What the phone remembers between visits. Needs dom.js.

/** @type {Tour} */
const embeddedTour = JSON.parse(byId("data").textContent);

// Keyed by city and charger, not by link, so that unsent reports survive a new link.
const STORAGE_PREFIX = JSON.stringify([byId("city").textContent, embeddedTour.charger_id]);

/**
 * Values that localStorage refused. They last until the page is closed.
 * @type {Partial<StoredValues>}
 */
const unsavedValues = {};

const storage = {
  /**
   * @template {keyof StoredValues} Key
   * @param {Key} key
   * @returns {StoredValues[Key] | null}
   */
  get(key) {
    try {
      return (
        unsavedValues[key] ?? JSON.parse(localStorage.getItem(`${STORAGE_PREFIX} ${key}`) ?? "null")
      );
    } catch {
      return null;
    }
  },

  /**
   * @template {keyof StoredValues} Key
   * @param {Key} key
   * @param {StoredValues[Key]} value
   */
  set(key, value) {
    try {
      localStorage.setItem(`${STORAGE_PREFIX} ${key}`, JSON.stringify(value));
      delete unsavedValues[key];
    } catch {
      unsavedValues[key] = value;
    }
  },
};
