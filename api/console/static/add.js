// The first page. Pasted URLs and dropped lists become one batch, and pictures are uploaded.

import { call, rebase, count, splitList } from "./api.js";
import { droppedFiles, sortFiles } from "./files.js";
import { attempt } from "./forms.js";
import { go, notify, refresh } from "./page.js";
import { List } from "./preview.js";
import { upload } from "./upload.js";

const uploadsAtOnce = 3;
const renewSessionEvery = 10 * 60 * 1000;
const typingPause = 400;

const form = document.getElementById("add");
const fields = form.elements;
const outcome = document.getElementById("outcome");
const chosen = new Set(); // the pictures that have yet to get in
const lists = new Set(); // the dropped ones
const passedOver = [];
const batchTags = () => splitList(fields.tags.value).map((tag) => ["tag", tag]);
const pasted = new List("Pasted text", null, batchTags);

// The front may have been reached by another name than the one in its links.
const local = (link) => (link.startsWith(form.dataset.base) ? rebase(link.slice(form.dataset.base.length - 1)) : link);

function choose(found) {
  const sorted = sortFiles(found);
  for (const item of sorted.pictures) choosePicture(item);
  for (const { file } of sorted.lists) {
    if (fields.urls) chooseList(file);
    else addRow(file).report("Only an admin may add pictures by URL.", true);
  }
  passOver(sorted.others.map(({ file }) => file.name));
}

function passOver(names) {
  for (const name of names) passedOver.push(name);
  const some = passedOver.slice(0, 5).join(", ") + (passedOver.length > 5 ? ", …" : "");
  const textContent = `Passed over ${count(passedOver.length, "file")} that picdock does not take as a picture or a list: ${some}`;
  Object.assign(document.getElementById("passed-over"), { textContent, hidden: passedOver.length === 0 });
}

function addRow(file) {
  const row = document.getElementById("file").content.firstElementChild.cloneNode(true);
  const report = (text, failed = false) => Object.assign(row.querySelector("p"), { textContent: text }).classList.toggle("bad", failed);
  const item = { file, row, report };
  row.querySelector("a").textContent = file.name;
  Object.assign(row.querySelector("button"), { ariaLabel: `Remove ${file.name}` }).onclick = () => {
    chosen.delete(item);
    row.remove();
    fields.files.focus();
  };
  document.getElementById("files").append(row);
  return item;
}

function choosePicture({ file, path }) {
  const item = Object.assign(addRow(file), { path });
  const refusal = refuse(file);
  if (refusal) return item.report(refusal, true);
  chosen.add(item);
  item.report("Ready to upload");
}

function refuse(file) {
  if (file.size === 0) return "This file is empty.";
  if (file.size > form.dataset.maxBytes) return `This file is over the limit of ${count(Number(form.dataset.maxBytes), "byte")}.`;
  return crypto.subtle ? "" : "Browsers can upload only over HTTPS or on localhost. Open the console that way, or use picdock upload.";
}

function chooseList(file) {
  const list = new List(file.name, file, () => [["encoding", fields.encoding.value], ["sheet", fields.sheet.value], ...batchTags()]);
  Object.assign(list.node.querySelector("button"), { ariaLabel: `Remove ${file.name}`, hidden: false }).onclick = () => {
    removeList(list);
    fields.files.focus();
  };
  lists.add(list);
  document.getElementById("lists").append(list.node);
  list.preview();
}

function removeList(list) {
  lists.delete(list);
  list.node.remove();
}

// passOverNotes keeps a text with no URL in it from holding up the pictures that it came with.
async function passOverNotes() {
  for (const list of lists) {
    if (!(await list.previewed).noUrls) continue;
    removeList(list);
    passOver([list.name]);
  }
}

function previewPasted() {
  if (!fields.urls.value.trim()) return pasted.node.remove();
  document.getElementById("lists").prepend(pasted.node);
  pasted.replace(new Blob([fields.urls.value]));
}

// readHeaders takes lines such as "Referer: https://example.com/".
function readHeaders() {
  const lines = fields.headers.value.split("\n").filter((line) => line.trim());
  const pairs = lines.map((line) => /^\s*([^\s:]+)\s*:(.*)$/.exec(line)?.slice(1).map((part) => part.trim()));
  if (pairs.includes(undefined)) throw new Error("Each line of “Headers” should be a name, a colon and a value.");
  return pairs.length ? { [fields.headersHost.value.trim() || "*"]: Object.fromEntries(pairs) } : null;
}

// startBatch starts nothing unless every list can be read.
async function startBatch(details) {
  const text = fields.urls?.value ?? "";
  pasted.blob = new Blob([text]);
  const sources = [...(text.trim() ? [pasted] : []), ...lists];
  if (sources.length === 0) return null;
  const fileNames = [...[...lists].map(({ name }) => name.normalize()).join(", ")].slice(0, 255).join("");
  const { id } = await call("POST", "/api/picture/batches", {
    ...details,
    name: fields.name.value.trim() || fileNames,
    namePrefix: fields.namePrefix.value,
    webhookUrl: fields.webhookUrl.value,
    headers: readHeaders(),
    patience: fields.patience.value === "" ? null : 60 * fields.patience.value,
    skipKnown: fields.skipKnown.checked,
    respectRobots: fields.respectRobots.checked,
    urlList: (await Promise.all(sources.map((list) => list.entries()))).flat(),
  });
  fields.urls.value = "";
  sources.forEach(removeList);
  return id;
}

async function uploadOne(item, details) {
  const { row, report } = item;
  const remove = Object.assign(row.querySelector("button"), { hidden: true });
  try {
    const { picture, existed } = await upload(item.file, { ...details, meta: item.path && { path: item.path } }, { local, report });
    Object.assign(row.querySelector("img"), { src: local(picture.thumbnailUrl), hidden: false });
    row.querySelector("a").href = rebase(`/gallery/${picture.id}`);
    report(existed ? "Already there, so left as it was" : "Added");
    chosen.delete(item);
    return true;
  } catch (error) {
    report(error.message, true);
    remove.hidden = false;
    return false;
  }
}

// uploadAll leaves the failures chosen, so that sending the form again retries them.
async function uploadAll(items, details) {
  const queue = items.values();
  const warn = (event) => event.preventDefault();
  const renewal = setInterval(() => refresh().catch(() => {}), renewSessionEvery); // only a page renews the cookie
  let added = 0;
  let failed = 0;
  const work = async () => {
    for (const item of queue) {
      if (!chosen.has(item)) continue;
      if (await uploadOne(item, details)) added++;
      else failed++;
      outcome.textContent = `${added} of ${count(items.length, "picture")} done${failed ? `, ${failed} failed` : ""}. `;
    }
  };
  addEventListener("beforeunload", warn);
  await Promise.all(Array.from({ length: uploadsAtOnce }, work));
  removeEventListener("beforeunload", warn);
  clearInterval(renewal);
  return added;
}

async function add() {
  const details = { tags: splitList(fields.tags.value), category: fields.category.value.trim(), spaceId: fields.spaceId?.value || null };
  const pictures = [...chosen];
  const link = (path, textContent) => outcome.append(Object.assign(document.createElement("a"), { href: rebase(path), textContent }), " ");
  outcome.replaceChildren();

  if (pictures.length > 0) await passOverNotes();
  const batchId = await startBatch(details);
  if (pictures.length === 0) {
    if (!batchId) throw new Error(fields.urls ? "Paste some URLs or choose some files first." : "Choose some pictures first.");
    return go(`/batches/${batchId}`);
  }
  if (await uploadAll(pictures, details)) link(details.spaceId ? `/gallery?spaceId=${details.spaceId}` : "/gallery", "See them");
  if (batchId) link(`/batches/${batchId}`, `Watch batch ${batchId}`);
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(form, add);
});

fields.files.addEventListener("change", () => {
  choose([...fields.files.files].map((file) => ({ file })));
  fields.files.value = "";
});

let typing;
fields.urls?.addEventListener("input", () => {
  clearTimeout(typing);
  typing = setTimeout(previewPasted, typingPause);
});

for (const field of [fields.encoding, fields.sheet]) field?.addEventListener("change", () => lists.forEach((list) => list.replace()));

// The whole window takes a drop, since a near miss would open the file in place of the page.
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    form.classList.toggle("dragging", type === "dragover");
    if (type === "drop") droppedFiles(event.dataTransfer).then(choose, (error) => notify(`The folder could not be read: ${error.message}`));
  });
}
