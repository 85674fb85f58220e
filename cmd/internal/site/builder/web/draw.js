// Screens, as elements. Whatever comes from a record goes in as a text node.
import { drawCode } from "./codes.js";
import { canAsk } from "./tag.js";
import { storage } from "./web.js";

const $ = (id) => document.getElementById(id);

// make copies a template. An element with data-if stays only if that value is there, and
// one with data-put gets that value's text or nodes.
export function make(name, values = {}) {
  const copy = document.importNode($(`t-${name}`).content, true);
  for (const element of copy.querySelectorAll("[data-if]")) if (!values[element.dataset.if]) element.remove();
  for (const element of copy.querySelectorAll("[data-put]")) element.append(...[values[element.dataset.put] ?? []].flat());
  return copy;
}

function element(name, content, properties) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(content);
  return made;
}

// styled gives a copy its classes and its icon.
function styled(copy, classes, icon) {
  copy.firstElementChild.classList.add(...classes);
  copy.querySelector("use").setAttribute("href", `#icon-${icon}`);
  return copy;
}

export const link = (code) => `${location.origin}${location.pathname}#${code}`;

const facts = (list) => list?.flatMap((f) => [element("dt", f.Name, { dir: "auto" }), element("dd", element("bdi", f.Value))]);

function verdict(s) {
  const notices = s.Notices?.map((n) => make("notice", { ...n, facts: facts(n.Facts) }));
  const copy = make("verdict", { ...s, notices, advice: s.Advice?.map((text) => element("p", text)) });
  return styled(copy, s.Warning ? [s.Verdict, "warning"] : [s.Verdict], s.Warning ? "flagged" : s.Verdict);
}

function record(s) {
  const step = (t) => styled(make("step", { ...t, Title: t.Times > 1 ? `${t.Title} × ${t.Times}` : t.Title, facts: facts(t.Facts) }), [t.Kind], t.Kind);
  return make("record", { ...s, identity: facts(s.Identity), data: facts(s.Data), parts: s.Parts?.map((text) => element("li", text)), steps: s.Steps?.map(step) });
}

function code(text, drawn) {
  const copy = make("code", { text, drawn });
  const picture = copy.querySelector("img");
  if (picture) drawCode(text).then((url) => (url ? (picture.src = url) : picture.remove()));
  return copy;
}

function owner(o) {
  const recovery = o.Recovery && code(link(o.Recovery));
  const safety = () => (o.Unsaved ? { unsaved: make("unsaved", { recovery }) } : { safety: make("safety", { recovery }) });
  switch (o.State) {
    case "claimable":
      return make("claimable", { recovery, [storage.isRefused() ? "forgetful" : "keeps"]: true });
    case "held":
      return make("held", { Foreign: o.Foreign, Stolen: o.Stolen, free: !o.Stolen, proof: o.Proof && code(o.Proof, true), ...safety() });
    case "offered":
      return make("offered", { claim: code(link(o.Claim), true), ...safety() });
  }
  return make("elsewhere", { [o.State]: true });
}

function object(type) {
  const kind = { "puf-groth16": "chip", "puf-schnorr": "chip", halo: "chip", "nfc-uid": "uid" }[type];
  return make("object", kind ? { [kind]: true, [!isSecureContext ? "insecure" : canAsk(type) ? "able" : "unable"]: true } : { other: true });
}

function kept(list) {
  const products = list.map((k) => {
    const button = element("button", element("bdi", [k.Name, k.Serial].filter(Boolean).join(", ") || "…"));
    Object.assign(button.dataset, { do: "pick", text: k.Code });
    return element("li", button);
  });
  return make("kept", { products });
}

const drawn = new Map(); // what each place was drawn from

// place draws a part of the page only if it has changed, so that focus and typing stay.
function place(id, value, build) {
  const from = JSON.stringify([document.documentElement.lang, value]);
  if (drawn.get(id) === from) return;
  drawn.set(id, from);
  const focused = $(id).contains(document.activeElement);
  $(id).replaceChildren(...(value ? [build(value)] : []));
  if (focused) focusOn(id, false);
}

export function draw(screen) {
  const s = screen.Story;
  drawn.delete("problem"); // the same one is news again
  place("problem", screen.Problem, (name) => make("problem", { [name]: true, Detail: screen.Detail }));
  place("verdict", s ? { ...s, Steps: null, Old: screen.Old, Past: screen.Past } : "start", (v) => (s ? verdict(v) : make("start")));
  place("basis", s?.Basis, (text) => element("small", text, { className: "basis" }));
  place("owner", screen.Owner, owner);
  place("object", screen.Object, object);
  place("record", s?.Producer && { ...s, Early: screen.Early }, record);
  place("seller", screen.Challenge, (digits) => make("seller", { digits }));
  place("kept", !s && screen.Kept, kept);
  if (!screen.Problem) document.querySelectorAll("main form").forEach((form) => form.reset());
}

export function drawChecking() {
  for (const { id } of $("result").children) place(id, id === "verdict" && "checking", make);
  focusOn("verdict");
}

export function drawProblem(name, Detail) {
  drawn.delete("problem");
  place("problem", name, () => make("problem", { [name]: true, Detail }));
  focusOn("problem");
}

// focusOn takes the keyboard and a screen reader to the start of a part.
export function focusOn(id, scroll = true) {
  const start = $(id).querySelector("h1, .problem, .name") ?? $(id).querySelector("h2");
  if (!start) return;
  start.tabIndex = -1;
  start.focus({ preventScroll: true });
  if (scroll && id === "owner") $(id).scrollIntoView({ block: "nearest" });
  else if (scroll) scrollTo(0, 0);
}

let hush;

// say shows a passing message, or with no name removes it.
export function say(name, milliseconds) {
  clearTimeout(hush);
  $("status").replaceChildren(...(name ? [make(name)] : []));
  if (milliseconds) hush = setTimeout(say, milliseconds);
}
