// QR codes from the camera, from pictures and for the screen. The work is reader.js's.
import { script } from "./wasm.js";

let worker;
const canvas = document.createElement("canvas"); // one for all frames, since Safari is slow to free them

// ask resolves to the reader's answer, or to undefined if it cannot run.
function ask(job, value) {
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    const mine = (worker ??= new Worker(script("reader.js"), { type: "module" }));
    const fail = () => {
      mine.terminate();
      if (worker === mine) worker = undefined; // the next question starts another
      resolve();
    };
    mine.addEventListener("error", fail);
    port1.onmessage = ({ data }) => {
      mine.removeEventListener("error", fail);
      if (data.failed) fail();
      else resolve(data.answer);
    };
    mine.postMessage({ job, value }, [port2]);
  });
}

// read resolves to the text of the one code in a picture, or to a problem.
async function read(source, width, height, maxSide) {
  const scale = Math.min(1, maxSide / Math.max(width, height));
  Object.assign(canvas, { width: Math.ceil(width * scale), height: Math.ceil(height * scale) });
  const pen = canvas.getContext("2d", { willReadFrequently: true });
  pen.fillStyle = "white";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.drawImage(source, 0, 0, canvas.width, canvas.height);
  return (await ask("read", pen.getImageData(0, 0, canvas.width, canvas.height))) ?? { problem: "no-reader" };
}

export async function readPicture(file) {
  const picture = await createImageBitmap(file);
  return read(picture, picture.width, picture.height, 3000);
}

// readCamera shows the camera in a dialog until it sees one code, or the dialog is closed.
export async function readCamera(dialog) {
  const video = dialog.querySelector("video");
  const stop = () => video.srcObject?.getTracks().forEach((track) => track.stop());
  dialog.onclose = stop;
  dialog.showModal();
  try {
    video.srcObject = await navigator.mediaDevices.getUserMedia({ video: { facingMode: "environment", width: 1280, height: 720 } });
    await video.play();
    while (dialog.open) {
      const found = await read(video, video.videoWidth, video.videoHeight, 1280);
      if (dialog.open && (found.text || found.problem === "no-reader")) return found;
    }
    return {};
  } catch {
    return dialog.open ? { problem: "no-camera" } : {};
  } finally {
    stop();
    dialog.close();
  }
}

// drawCode resolves to the address of a text's picture, or to undefined.
export async function drawCode(text) {
  const png = await ask("draw", text);
  return png && URL.createObjectURL(new Blob([png], { type: "image/png" }));
}
