// Lets the driver's page load in a dead spot. The network comes first, so a new release is never held back.

const PATIENCE_MS = 4000;

addEventListener("install", () => skipWaiting());
addEventListener("activate", (event) => event.waitUntil(clients.claim()));
addEventListener("fetch", (event) => {
  if (!/\/api\/driver\/(report|bus)$/.test(event.request.url)) event.respondWith(freshOrKept(event.request));
});

async function freshOrKept(request) {
  const [cache, address] = [await caches.open("driver"), request.url.split("#")[0]];
  const kept = await cache.match(address);
  const fresh = fetch(request).then((response) => {
    if (response.ok) cache.put(address, response.clone());
    return response.status >= 500 && kept ? kept : response;
  });
  if (!kept) return fresh;
  return Promise.race([fresh.catch(() => kept), new Promise((resolve) => setTimeout(resolve, PATIENCE_MS, kept))]);
}
