// A service worker: it keeps a copy of the charger's page, for when there is no signal.
const PAGE = self.registration.scope, PATIENCE_MS = 3000;

async function fresh() {
  const reply = await fetch(PAGE, { headers: { Accept: "text/html" } }), cache = await caches.open(PAGE);
  if (reply.status >= 500) throw new Error("The portal is down.");
  if (reply.ok) await cache.put(PAGE, reply.clone());
  if (reply.status === 404) await cache.delete(PAGE);
  return reply;
}

async function freshOrKept() {
  const kept = await caches.match(PAGE);
  if (!kept) return fresh();
  return Promise.race([fresh().catch(() => kept), new Promise((done) => setTimeout(done, PATIENCE_MS, kept))]);
}

self.addEventListener("install", (event) => event.waitUntil(fresh().then(() => self.skipWaiting())));
self.addEventListener("activate", (event) => event.waitUntil(self.clients.claim()));
self.addEventListener("fetch", (event) => {
  if (event.request.mode === "navigate" && event.request.url.split(/[?#]/)[0] === PAGE) event.respondWith(freshOrKept());
});
