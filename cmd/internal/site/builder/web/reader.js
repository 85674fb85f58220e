// The worker that runs codes.wasm.
import { run } from "./wasm.js";

const jobs = run("codes.wasm").then(([read, draw]) => ({ read, draw }));

onmessage = async ({ data: { job, value }, ports: [port] }) => {
  try {
    port.postMessage({ answer: (await jobs)[job](value) });
  } catch {
    port.postMessage({ failed: true });
  }
};
