// What every page does.

import { sleep } from "./api.js";
import { attempt, send } from "./forms.js";
import { localizeTimes, notify, refresh } from "./page.js";
import { showPlaceholders } from "./placeholders.js";

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!form.dataset.api) return;
  event.preventDefault();
  attempt(form, () => send(form, event.submitter));
});

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (!button) return;
  const { open, close, copy } = button.dataset;
  if (open) document.getElementById(open).showModal();
  if (close !== undefined) button.closest("dialog").close();
  if (copy) copyText(document.getElementById(copy), button);
});

// A link's data-key follows it, unless the key is being used for typing.
document.addEventListener("keydown", ({ key, target, altKey, ctrlKey, metaKey, shiftKey }) => {
  if (altKey || ctrlKey || metaKey || shiftKey || target.closest("form, dialog")) return;
  [...document.querySelectorAll("a[href][data-key]")].find(({ dataset }) => dataset.key === key)?.click();
});

async function copyText(source, button) {
  const label = (button.dataset.label ??= button.textContent);
  try {
    await navigator.clipboard.writeText(source.textContent);
    button.textContent = "Copied";
  } catch {
    // A page on plain HTTP has no navigator.clipboard.
    getSelection().selectAllChildren(source);
    button.textContent = document.execCommand("copy") ? "Copied" : "Now press Ctrl+C";
  }
  await sleep(2000);
  button.textContent = label;
}

// Whatever is still changing is marked data-live. A batch is followed closely
// and other things at leisure, and a slow server is asked less often.
async function follow() {
  for (let took = 0; ; ) {
    await sleep(Math.max(document.getElementById("progress") ? 400 : 1500, 3 * took));
    if (document.hidden || !document.querySelector("[data-live]")) continue;
    const started = performance.now();
    try {
      await refresh();
      took = Math.min(performance.now() - started, 3000);
    } catch {
      notify("picdock cannot be reached. Trying again…");
      took = 1000;
    }
  }
}

// Going back must not bring up a form as it was left, in mid-send.
addEventListener("pageshow", (event) => event.persisted && location.reload());

localizeTimes(document);
showPlaceholders();
notify(sessionStorage.getItem("notice") ?? "");
sessionStorage.removeItem("notice");
follow();
