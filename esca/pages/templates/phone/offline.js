// A service worker that serves the charger's page network-first, and from a cache without signal.

const worker = /** @type {ServiceWorkerGlobalScope & typeof globalThis} */ (self);
const PAGE_URL = worker.registration.scope;
const NETWORK_TIMEOUT_MS = 3000;

/** Fetches the page and caches it. Deletes the cached copy if the link no longer works. */
async function fetchAndCache() {
  const response = await fetch(PAGE_URL, { headers: { Accept: "text/html" } });
  const cache = await caches.open(PAGE_URL);
  if (response.status >= 500) {
    throw new Error("The portal is down.");
  }
  if (response.ok) {
    await cache.put(PAGE_URL, response.clone());
  } else if (response.status === 404) {
    await cache.delete(PAGE_URL);
  }
  return response;
}

/** Returns the page from the network, or the cached copy if the network fails or is slow. */
async function networkFirst() {
  const cached = await caches.match(PAGE_URL);
  if (!cached) {
    return fetchAndCache();
  }
  /** @type {Promise<Response>} */
  const timeout = new Promise((resolve) => setTimeout(resolve, NETWORK_TIMEOUT_MS, cached));
  return Promise.race([fetchAndCache().catch(() => cached), timeout]);
}

worker.addEventListener("install", (event) => {
  event.waitUntil(fetchAndCache().then(() => worker.skipWaiting()));
});
worker.addEventListener("activate", (event) => event.waitUntil(worker.clients.claim()));
worker.addEventListener("fetch", (event) => {
  const [url] = event.request.url.split(/[?#]/);
  if (event.request.mode === "navigate" && url === PAGE_URL) {
    event.respondWith(networkFirst());
  }
});
