// The page works as a plain form. This script adds what a form cannot do: take
// the label from the address's fragment, and strip a photo before it is sent.
"use strict";

const form = document.querySelector("form");
const result = document.getElementById("result");
const maxSide = 4096;
let turn = 0; // only the latest check may show its answer
let lastBody;

function show(...nodes) {
  result.replaceChildren(...nodes);
  result.focus({ preventScroll: true });
  scrollTo(0, 0);
}

function showTemplate(id) {
  show(document.getElementById(id).content.cloneNode(true));
}

// post resolves to the server's page, parsed without running or loading anything.
function post(body) {
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    request.open("POST", form.action);
    request.responseType = "document";
    request.timeout = 120000;
    request.onloadend = () => resolve(request.response);
    request.send(body);
  });
}

async function check(pendingBody) {
  const mine = ++turn;
  showTemplate("checking");
  const body = await pendingBody;
  // Such a code owns its product, and must not reach the server.
  if (/spoq-(claim|keep)/i.test(body.get("label"))) return showTemplate("secret");
  const answer = (await post(body))?.getElementById("result");
  if (mine !== turn) return;
  lastBody = body;
  if (answer) show(...answer.childNodes);
  else showTemplate("offline");
}

function field(name, value) {
  const body = new FormData();
  body.append(name, value);
  return body;
}

// redraw keeps a photo's pixels and drops the rest, such as where it was taken.
// A file that the browser cannot draw goes as it is, for the server to explain.
async function redraw(file) {
  try {
    const picture = await createImageBitmap(file);
    const scale = Math.min(1, maxSide / Math.max(picture.width, picture.height));
    const canvas = document.createElement("canvas");
    canvas.width = Math.ceil(picture.width * scale);
    canvas.height = Math.ceil(picture.height * scale);
    const pen = canvas.getContext("2d");
    pen.fillStyle = "white";
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.drawImage(picture, 0, 0, canvas.width, canvas.height);
    return (await new Promise((done) => canvas.toBlob(done, "image/jpeg", 0.92))) ?? file;
  } catch {
    return file;
  }
}

function checkFragment() {
  const label = location.hash.slice(1).replaceAll("%20", " ");
  if (!label) return;
  // Sharing the page's address must not share the label.
  history.replaceState(null, "", location.pathname);
  check(field("label", label));
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  check(field("label", form.elements.label.value));
});

form.elements.photo.addEventListener("change", ({ target }) => {
  const file = target.files[0];
  if (file) check(redraw(file).then((photo) => field("photo", photo)));
  form.reset();
});

result.addEventListener("click", ({ target }) => {
  if (target.matches(".retry")) check(lastBody);
});

document.documentElement.classList.add("scripted");
addEventListener("hashchange", checkFragment);
checkFragment();
