// Keeps the page current. The server draws it again, and only what differs is
// changed, so focus, scroll and loaded thumbnails stay.

import { rebase } from "./api.js";
import { showPlaceholders } from "./placeholders.js";

const notice = document.getElementById("notice");
const clock = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
let noticeTimer;
let latestRefresh = 0;

export function notify(text = "") {
  notice.textContent = text;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => notice.replaceChildren(), 4000 + 50 * text.length);
}

// go leaves for another page, which shows the notice.
export function go(path, text = "") {
  sessionStorage.setItem("notice", text);
  location.assign(rebase(path));
}

export function localizeTimes(root) {
  for (const time of root.querySelectorAll("time")) time.textContent = clock.format(new Date(time.dateTime));
}

export async function refresh() {
  const turn = ++latestRefresh;
  const response = await fetch(location.href);
  if (response.redirected || (response.status >= 400 && response.status < 500)) return location.reload();
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  if (turn !== latestRefresh) return;
  localizeTimes(fresh);
  document.title = fresh.title;
  const main = document.querySelector("main");
  const focused = main.contains(document.activeElement);
  patch(main, fresh.querySelector("main"));
  showPlaceholders();
  if (focused && !main.contains(document.activeElement)) main.focus({ preventScroll: true });
  document.dispatchEvent(new Event("refreshed"));
}

// A link to a picture in a space is signed anew each time, and need not be loaded again.
const sameImage = (a, b) => a.nodeName === "IMG" && a.src.split("?")[0] === b.src.split("?")[0];

// Elements marked data-own belong to a script.
function patch(node, fresh) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.nodeValue !== fresh.nodeValue) node.nodeValue = fresh.nodeValue;
  } else if (!node.matches("[data-own], dialog, noscript") && !sameImage(node, fresh)) {
    patchAttributes(node, fresh);
    patchChildren(node, fresh);
  }
}

function patchAttributes(node, fresh) {
  for (const name of node.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && name !== "open" && name !== "aria-busy") node.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
}

// Children are matched by id, and those without one by their order.
function patchChildren(node, fresh) {
  const key = (child) => child.getAttribute?.("id") ?? `<${child.nodeName}>`;
  const unmatched = new Map();
  for (const child of node.childNodes) unmatched.set(key(child), [...(unmatched.get(key(child)) ?? []), child]);
  const wanted = [...fresh.childNodes].map((child) => {
    const old = unmatched.get(key(child))?.shift();
    if (old) patch(old, child);
    return old ?? child;
  });
  for (const child of [...unmatched.values()].flat()) child.remove();
  // Moving an element would take its focus and replay its animation, so text makes way.
  let next = node.firstChild;
  for (const child of wanted) {
    while (next && next !== child && next.nodeType === Node.TEXT_NODE) {
      next = next.nextSibling;
      (next?.previousSibling ?? node.lastChild).remove();
    }
    if (child === next) next = next.nextSibling;
    else node.insertBefore(child, next);
  }
}
