// Languages. A file in lang/ maps each English text to its own.
import { storage } from "./web.js";

const attributes = ["aria-label", "alt"];
const english = new WeakMap(); // of each node that was translated
let words = {};

// languages fills the menu, and returns the one that the visitor chose or prefers.
export function languages(names, menu) {
  menu.append(...Object.entries(names).map(([code, name]) => Object.assign(new Option(name, code), { lang: code })));
  const wanted = [storage.get("spoq/language"), ...navigator.languages.flatMap((tag) => [tag, tag.split("-")[0]])];
  return (menu.value = wanted.find((code) => Object.hasOwn(names, code)) ?? "en");
}

// speak translates the page and its templates, and resolves to the language's file.
export async function speak(code) {
  try {
    words = code === "en" ? {} : await (await fetch(`lang/${code}.json`)).json();
  } catch {
    [words, code] = [{}, "en"];
  }
  document.documentElement.lang = code;
  for (const node of own) {
    node.nodeValue = english.get(node).replace(/\S(.*\S)?/s, (text) => (Object.hasOwn(words, text) ? words[text] : text));
  }
  return JSON.stringify(words);
}

// own has the page's texts as it was loaded, so that no record's words are ever translated.
const own = [];
for (const root of [document.documentElement, ...[...document.querySelectorAll("template")].map((t) => t.content)]) {
  for (const element of root.querySelectorAll("*")) own.push(...attributes.flatMap((name) => element.getAttributeNode(name) ?? []));
  for (const walk = document.createTreeWalker(root, NodeFilter.SHOW_TEXT); walk.nextNode(); ) own.push(walk.currentNode);
}
own.forEach((node) => english.set(node, node.nodeValue));
