// Selects many pictures, in the gallery and the trash, and changes them in one request.

import { call, count, splitList } from "./api.js";
import { ask, attempt } from "./forms.js";
import { notify, refresh } from "./page.js";

const outcomes = { trash: "moved to the trash", restore: "restored", delete: "deleted", tag: "tagged", untag: "untagged", move: "moved" };

const byId = (id) => document.getElementById(id);
const boxes = () => [...document.querySelectorAll(".pick input")];
const picked = () => boxes().filter(({ checked }) => checked);
const pickedCount = () => (everyPage ? Number(byId("bulk").dataset.total) : picked().length);
let everyPage = false; // all that the search finds are selected
let lastClicked;

function draw() {
  if (!byId("bulk")) return;
  const wholePage = picked().length === boxes().length;
  everyPage &&= wholePage;
  const n = pickedCount();
  Object.assign(byId("pick-page"), { checked: wholePage, indeterminate: n > 0 && !wholePage });
  byId("picked").textContent = n ? `${count(n, "picture")} selected.` : "";
  byId("pick-all").hidden = !wholePage || n === Number(byId("bulk").dataset.total);
  byId("changes").hidden = n === 0;
}

function pickPage(checked) {
  for (const box of boxes()) box.checked = checked;
}

// pick sets, with Shift, every box since the last one.
function pick(box, range) {
  const [from, to] = [box, lastClicked].map((end) => boxes().indexOf(end)).sort((a, b) => a - b);
  if (range && from >= 0) for (const between of boxes().slice(from, to + 1)) between.checked = box.checked;
  lastClicked = box;
}

async function change(form, { value: action, textContent: verb }) {
  const n = pickedCount();
  if (action === "delete" && !(await ask(`Delete ${count(n, "picture")} for good? This cannot be undone.`, verb))) return;
  if (action === "trash" && everyPage && !(await ask(`Move all ${count(n, "picture")} to the trash?`, verb))) return;
  const { tags, spaceId } = form.elements;
  const { changedCount } = await call("POST", "/api/picture/bulk", {
    action,
    ...(everyPage ? { filter: JSON.parse(byId("bulk").dataset.filter) } : { ids: picked().map(({ value }) => value) }),
    tags: tags && splitList(tags.value),
    spaceId: spaceId && (spaceId.value || null),
  });
  form.closest("dialog")?.close();
  form.reset();
  pickPage(false);
  await refresh().catch(() => location.reload());
  const rest = changedCount < n ? " The rest needed no change, or are not yours to change." : "";
  notify(`${count(changedCount, "picture")} ${outcomes[action]}.${rest}`);
}

document.addEventListener("click", ({ target, shiftKey }) => {
  if (target.id === "pick-page") pickPage(target.checked);
  else if (target.id === "pick-all") everyPage = true;
  else if (target.matches(".pick input")) pick(target, shiftKey);
  else return;
  draw();
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!form.matches("#bulk, [data-bulk]")) return;
  event.preventDefault();
  attempt(form, () => change(form, event.submitter));
});

// A refresh puts back what the server drew, and a browser may restore ticks on going back.
document.addEventListener("refreshed", draw);
addEventListener("pageshow", draw);
