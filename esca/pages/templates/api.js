// The client of the portal's JSON routes, which all lie below the page's own address.

const BASE_PATH = location.pathname.replace(/\/$/, "");
const REQUEST_TIMEOUT_MS = 15000;

/**
 * See esca/ledger/progress.py.
 * @typedef {"open" | "collected" | "swapped" | "unconfirmed" | "disputed" | "ridden" | "missing"
 *   | "declined" | "expired" | "withdrawn"} ShownState
 */

/**
 * @typedef {object} Failure
 * @property {false} ok
 * @property {number} status 0 if no reply came in time, or the reply was not JSON.
 * @property {string} [error] The portal's explanation. A proxy's reply has none.
 */

/**
 * @template T
 * @typedef {{ok: true, status: 200, body: T} | Failure} Reply
 */

/**
 * Sends a GET request, or a POST request if there is a payload. Never rejects.
 * @template T
 * @param {string} route
 * @param {object} [payload]
 * @param {number} timeoutMs
 * @returns {Promise<Reply<T>>}
 */
async function request(route, payload, timeoutMs = REQUEST_TIMEOUT_MS) {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), timeoutMs);
  const postOptions = payload && {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(payload),
  };
  try {
    const response = await fetch(`${BASE_PATH}/${route}`, {
      signal: controller.signal,
      ...postOptions,
    });
    const { status } = response;
    const body = await response.json();
    return status === 200 ? { ok: true, status, body } : { ok: false, status, error: body.error };
  } catch {
    return { ok: false, status: 0 };
  } finally {
    clearTimeout(timer);
  }
}

/** Returns a random id, by which the portal recognises a request that is sent twice. */
function newIdempotencyKey() {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}
