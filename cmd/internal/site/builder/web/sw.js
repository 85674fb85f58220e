// The service worker. It keeps one build's files, each checked against its hash, so that
// the page starts at once and with no network. It sees no request to a node or a store.
const build = {{build}};
const ours = `spoq ${registration.scope} `;
const cache = () => caches.open(ours + build.id);

async function keep(name) {
  const reply = await fetch(name === "index.html" ? "./" : name, { integrity: build.files[name], cache: "no-cache" });
  await (await cache()).put(name, reply.clone());
  return reply;
}

addEventListener("install", (event) => {
  const needed = Object.keys(build.files).filter((name) => name !== "codes.wasm"); // that waits for its first use
  event.waitUntil(Promise.all(needed.map(keep)).then(() => skipWaiting()));
});

addEventListener("activate", (event) => {
  const older = caches.keys().then((names) => names.filter((name) => name.startsWith(ours) && name !== ours + build.id));
  event.waitUntil(older.then((names) => Promise.all(names.map((name) => caches.delete(name)))).then(() => clients.claim()));
});

addEventListener("fetch", (event) => {
  const address = event.request.url.split(/[?#]/)[0];
  const name = address.slice(registration.scope.length) || "index.html";
  if (event.request.method === "GET" && address.startsWith(registration.scope) && Object.hasOwn(build.files, name)) {
    event.respondWith(cache().then(async (kept) => (await kept.match(name)) ?? keep(name)));
  }
});
