// Sends forms to the JSON API. A form says how in its attributes:
//
//   data-api           the method and the path
//   data-confirm       a question to ask first
//   data-changes-only  leave out the fields that were not edited
//   data-secret        the field of the answer to show once, under data-secret-title and data-secret-hint if it is no key
//   data-notice        what to say afterwards
//   data-then          where to go afterwards; without it the page is refreshed
//
// In the last two, {name} stands for a field of the answer.

import { call, splitList } from "./api.js";
import { go, notify, refresh } from "./page.js";

// attempt runs one action of a form at a time, and shows why it failed.
export async function attempt(form, action) {
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  form.querySelector(":scope > .problem")?.remove();
  try {
    await action();
  } catch (error) {
    showProblem(form, error.message);
  } finally {
    form.ariaBusy = null;
  }
}

// The API begins a refusal with the field's name, where people know its label.
function showProblem(form, message) {
  if (!form.querySelector("label")) return notify(message);
  const label = (name) => form.querySelector(`label:not(.check) > [name="${name}"]`)?.previousSibling.textContent.trim();
  const textContent = message.replace(/^\w+(?= )/, (name) => (label(name) ? `“${label(name)}”` : name));
  const problem = Object.assign(document.createElement("p"), { className: "problem", role: "alert", textContent });
  form.insertBefore(problem, form.querySelector(":scope > .actions")).scrollIntoView({ block: "nearest" });
}

export async function send(form, button) {
  const { api, confirm, secret, notice = "", then } = form.dataset;
  if (confirm && !(await ask(confirm, button.textContent))) return;
  const answer = await call(...api.split(" "), readFields(form));
  const fill = (text) => text.replace(/{(\w+)}/g, (_, name) => answer[name]);
  form.closest("dialog")?.close();
  if (secret && answer[secret]) await reveal(answer[secret], form.dataset);
  if (then) return go(fill(then), fill(notice));
  await refresh().catch(() => location.reload());
  form.reset();
  notify(fill(notice));
}

function readFields(form) {
  const body = {};
  for (const field of form.querySelectorAll("[name]")) {
    if ("changesOnly" in form.dataset && field.type !== "hidden" && field.value === field.defaultValue) continue;
    const [outer, inner] = field.name.split("."); // batch.tags is a field of the object batch
    if (inner) (body[outer] ??= {})[inner] = readValue(field);
    else if (field.type !== "checkbox") body[field.name] = readValue(field);
    else if (field.checked) (body[field.name] ??= []).push(field.value);
  }
  return body;
}

function readValue({ type, value, dataset }) {
  if (type === "number") return value === "" ? null : dataset.unit ? Math.round(value * dataset.unit) : Number(value);
  if (dataset.type === "list") return splitList(value);
  return dataset.type === "json" ? JSON.parse(value) : value;
}

function show(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
}

export async function ask(question, verb) {
  document.getElementById("question").textContent = question;
  document.querySelector("#confirm [value=yes]").textContent = verb;
  return (await show(document.getElementById("confirm"))) === "yes";
}

async function reveal(plaintext, { secretTitle, secretHint }) {
  for (const [id, text] of [["secret-title", secretTitle], ["secret-hint", secretHint]]) {
    const line = document.getElementById(id);
    line.dataset.usual ??= line.textContent;
    line.textContent = text ?? line.dataset.usual;
  }
  const box = document.getElementById("plaintext");
  box.textContent = plaintext;
  await show(document.getElementById("secret"));
  box.replaceChildren();
}
