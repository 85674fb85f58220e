// Loading the page's programs.
import "./wasm_exec.js";

// run starts a Go program, and resolves to the functions that it gives to spoqReady.
export async function run(name) {
  const go = new Go();
  go.env = { GOGC: "800", GOMEMLIMIT: "128MiB" }; // collecting a small heap only delays the verdict
  // Compiling from a stream would do on this thread what others can do.
  const { instance } = await WebAssembly.instantiate(await (await fetch(name)).arrayBuffer(), go.importObject);
  return new Promise((resolve) => {
    globalThis.spoqReady = (...functions) => resolve(functions);
    go.run(instance);
  });
}

const workers = ["sw.js", "reader.js"];
const policy = globalThis.trustedTypes?.createPolicy("workers", { createScriptURL: (name) => workers.find((known) => known === name) });

// script returns a worker's address in the form that the page's policy asks for.
export const script = (name) => policy?.createScriptURL(name) ?? name;
