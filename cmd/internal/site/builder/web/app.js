// The page's start, and what its controls do. Every decision is made in spoq.wasm, which
// is package phone: a step goes in, and screens come out.
import site from "./site.js";
import { run, script } from "./wasm.js";
import { call, storage } from "./web.js";
import { languages, speak } from "./words.js";
import { draw, drawChecking, drawProblem, focusOn, link, make, say } from "./draw.js";
import { openTag, hasNFC } from "./tag.js";
import { readCamera, readPicture } from "./codes.js";

const maxFile = 16 << 20;
const $ = (id) => document.getElementById(id);
const opens = ["open", "file", "pick", "home", "forget"]; // the steps that lead to another product

let phone; // resolves to spoq.wasm's functions
let screen = {}; // the one that is shown
let running; // the latest step, until it ends
let tag;
let saved; // the recovery code that was last given as a file

async function perform(step) {
  running = step;
  tag?.close();
  tag = step.Tag;
  // The code stays out of the address, which people share, and outlasts a reload.
  if (opens.includes(step.Do) && !/spoq-owner:/i.test(step.Text)) history.replaceState(step.Text && { Do: step.Do, Text: step.Text }, "", location.pathname);
  if (step.File || (step.Text && opens.includes(step.Do))) drawChecking();
  else if (step.Do !== "redraw") say(step.Tag ? "hold" : "working");
  $("result").ariaBusy = true;
  const go = await phone;
  let first = true;
  const show = (json) => {
    if (running !== step) return;
    draw((screen = { ...JSON.parse(json), ...(step.problem && { Problem: step.problem }) }));
    if (!screen.Early) end(step);
    if (first && !step.quiet) focusOn(screen.Problem ? "problem" : opens.includes(step.Do) || !screen.Owner || step.Tag ? "verdict" : "owner");
    first = false;
  };
  if (running === step) go.step(step, show);
}

function end(step) {
  step.Tag?.close();
  running = undefined;
  $("result").ariaBusy = false;
  say();
}

// scanned takes what a camera, a picture or a tag gave. A failure clears the last verdict,
// which could pass for this product's, unless that is waiting for a seller's proof.
function scanned({ text, problem }) {
  if (text) perform({ Do: "open", Text: text });
  else if (problem) perform({ Do: $("seller").querySelector("[open]") ? "redraw" : "home", problem });
}

// saveRecovery gives the owner the file. Its words must have no "#" before the link's.
function saveRecovery() {
  const file = new Blob([make("recovery-file").textContent.replaceAll("#", ""), "\n\n", link(screen.Owner.Recovery), "\n"], { type: "text/plain" });
  const a = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: screen.Owner.File });
  a.click();
  saved = screen.Owner.Recovery;
  setTimeout(() => URL.revokeObjectURL(a.href), 60000);
}

// isWaiting keeps a second tap from cutting short a step that writes.
const isWaiting = (control) => running && !opens.includes(running.Do) && $("result").contains(control);

function onClick({ target }) {
  const button = target.closest("button");
  if (!button || isWaiting(button)) return;
  if (button.matches("[data-save]")) saveRecovery();
  if (button.matches(".copy")) {
    const text = button.parentNode.querySelector("textarea");
    text.select();
    navigator.clipboard?.writeText(text.value).then(() => say("copied", 2000), () => {}); // it stays selected
  }
  const { do: Do, text: Text } = button.dataset;
  if (Do) perform({ Do, Text, Tag: Do === "object" ? openTag() : undefined });
}

function onSubmit(event) {
  const form = event.target;
  if (!form.dataset.do) return;
  event.preventDefault();
  if (isWaiting(form)) return;
  // Without storage, a code that was saved before a reload is not this one.
  if (form.dataset.do === "take" && saved !== screen.Owner.Recovery) saveRecovery();
  perform({ Do: form.dataset.do, ...Object.fromEntries(new FormData(form)) });
}

async function onFile({ target }) {
  const file = target.files[0];
  $("check").reset();
  if (!file) return;
  say("working");
  try {
    if (file.type.startsWith("image/")) scanned(await readPicture(file).finally(() => say()));
    else perform({ Do: "file", File: new Uint8Array(await file.slice(0, maxFile).arrayBuffer()) });
  } catch {
    scanned({ problem: "bad-file" });
  }
}

async function onTap() {
  tag?.close();
  const mine = (tag = openTag());
  say("hold");
  const found = await mine.readLink();
  if (tag !== mine) return;
  say();
  mine.close();
  scanned(found);
}

async function onLanguage(name) {
  const words = await speak(name);
  (await phone).speak(words);
  if (!running) perform({ Do: "redraw", quiet: true, problem: screen.Problem });
}

function openFragment() {
  const text = location.hash.slice(1).replaceAll("%20", " ");
  history.replaceState(history.state, "", location.pathname);
  perform(text ? { Do: "open", Text: text } : (history.state ?? { Do: "home", quiet: true }));
}

// The cached build may lack a store, or be for an earlier network. So a new one gets to
// judge what this one could not confirm.
async function keepPage() {
  const workers = navigator.serviceWorker;
  if (workers?.controller) workers.oncontrollerchange = () => screen.Story?.Producer || screen.Owner?.Recovery || location.reload();
  await phone; // by then the files are in the browser's cache, and need not be fetched again
  await (await workers?.register(script("sw.js")))?.update();
}

async function start(spoken) {
  const [begin, setWords, step] = await run("spoq.wasm");
  const refusal = begin(JSON.stringify(site), call, storage);
  if (refusal) throw new Error(refusal);
  setWords(await spoken);
  return { speak: setWords, step };
}

const spoken = speak(languages(site.languages, $("language")));
$("network").textContent = site.network;
if (top !== self) {
  // Another page could lay its own words over these buttons.
  spoken.then(() => drawProblem("framed"));
} else {
  phone = start(spoken).catch(async (error) => {
    await spoken;
    draw({});
    drawProblem("unstarted", error.message);
    return new Promise(() => {});
  });
  await spoken;
  $("check").hidden = false;
  $("scan").hidden = !navigator.mediaDevices;
  $("tap").hidden = !hasNFC();
  $("scan").onclick = () => readCamera($("camera")).then(scanned);
  $("tap").onclick = onTap;
  $("file").onchange = onFile;
  $("language").onchange = ({ target }) => {
    storage.set("spoq/language", target.value);
    onLanguage(target.value);
  };
  addEventListener("click", onClick);
  addEventListener("submit", onSubmit);
  addEventListener("hashchange", openFragment);
  openFragment();
  keepPage().catch(() => {}); // the page works without
}
