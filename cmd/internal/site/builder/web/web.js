// The network and the storage, as spoq.wasm uses them.

// call is a webcall.Caller: no cookie, no referrer, no redirect, and at most limit bytes.
export async function call(signal, url, headers, body, limit) {
  const reply = await fetch(url, {
    signal, headers, body, method: body ? "POST" : "GET",
    credentials: "omit", referrerPolicy: "no-referrer", redirect: "error", cache: "no-store",
  });
  const chunks = [];
  let size = 0;
  for (const reader = reply.body?.getReader(); reader; ) {
    const { done, value } = await reader.read();
    if (done) break;
    chunks.push(value);
    if ((size += value.length) > limit) {
      reader.cancel();
      throw new Error("its reply is over the limit");
    }
  }
  const whole = new Uint8Array(size);
  chunks.reduce((at, chunk) => (whole.set(chunk, at), at + chunk.length), 0);
  return { status: reply.status, headers: reply.headers, body: whole };
}

// Where the browser refuses to store, this tab remembers until it is closed.
const unsaved = new Map();

function stored(use, otherwise) {
  try {
    return use(localStorage);
  } catch {
    return otherwise?.();
  }
}

export const storage = {
  isRefused: () => unsaved.size > 0,
  get: (name) => unsaved.get(name) ?? stored((s) => s.getItem(name)) ?? "",
  names: () => [...new Set([...unsaved.keys(), ...(stored(Object.keys) ?? [])])],
  set(name, value) {
    unsaved.delete(name);
    stored((s) => (value ? s.setItem(name, value) : s.removeItem(name)), () => unsaved.set(name, value));
  },
};
