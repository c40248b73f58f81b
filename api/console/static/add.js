// The first page. Pasted URLs and dropped lists become one batch, and pictures are uploaded.

import { call, splitList } from "./api.js";
import { attempt } from "./forms.js";
import { go, refresh } from "./page.js";
import { upload } from "./upload.js";

const uploadsAtOnce = 3;
const renewSessionEvery = 10 * 60 * 1000;

const form = document.getElementById("add");
const fields = form.elements;
const outcome = document.getElementById("outcome");
const chosen = new Set(); // the files that have yet to get in

const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const isList = (file) => file.type.startsWith("text/") || /\.(txt|list|[ct]sv|jsonl?|ndjson|xlsx?|ods)$/i.test(file.name);

// The front may have been reached by another name than the one in its links.
const local = (link) => (link.startsWith(form.dataset.base) ? link.slice(form.dataset.base.length - 1) : link);

function choose(file) {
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

  const refusal = refuse(file);
  if (refusal) return report(refusal, true);
  chosen.add(item);
  if (isList(file)) readChosenList(item).catch(() => {}); // its row says why
  else report("Ready to upload");
}

function refuse(file) {
  if (file.size === 0) return "This file is empty.";
  if (isList(file)) return fields.urls ? "" : "Only an admin may add pictures by URL.";
  if (file.size > form.dataset.maxBytes) return `This file is over the limit of ${count(Number(form.dataset.maxBytes), "byte")}.`;
  return crypto.subtle ? "" : "Browsers can upload only over HTTPS or on localhost. Open the console that way, or use picdock upload.";
}

function readList(blob, encoding) {
  return call("POST", `/lists?${new URLSearchParams({ column: fields.column.value, encoding })}`, blob);
}

async function readChosenList({ file, report }) {
  report("Reading…");
  try {
    const list = await readList(file, fields.encoding.value);
    report([count(list.entries.length, "URL"), ...list.warnings].join("\n"));
    return list;
  } catch (error) {
    report(error.message, true);
    throw new Error(`${file.name}: ${error.message}`);
  }
}

// startBatch starts nothing unless every list can be read.
async function startBatch(items, details) {
  const pasted = fields.urls?.value.trim() ? [readList(new Blob([fields.urls.value]), "")] : [];
  const lists = await Promise.all([...pasted, ...items.map(readChosenList)]);
  if (lists.length === 0) return null;
  const { id } = await call("POST", "/api/picture/batches", {
    ...details,
    urlList: lists.flatMap((list) => list.entries),
    namePrefix: fields.namePrefix.value,
    webhookUrl: fields.webhookUrl.value,
  });
  fields.urls.value = "";
  for (const item of items) {
    chosen.delete(item);
    item.row.remove();
  }
  return { id, warnings: lists.flatMap((list) => list.warnings) };
}

async function uploadOne(item, details) {
  const { row, report } = item;
  const remove = Object.assign(row.querySelector("button"), { hidden: true });
  try {
    const { picture, existed } = await upload(item.file, details, { local, report });
    Object.assign(row.querySelector("img"), { src: local(picture.thumbnailUrl), hidden: false });
    row.querySelector("a").href = `/gallery/${picture.id}`;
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
  const lists = [...chosen].filter(({ file }) => isList(file));
  const pictures = [...chosen].filter(({ file }) => !isList(file));
  const link = (href, textContent) => outcome.append(Object.assign(document.createElement("a"), { href, textContent }), " ");
  outcome.replaceChildren();

  const batch = await startBatch(lists, details);
  if (pictures.length === 0) {
    if (!batch) throw new Error(fields.urls ? "Paste some URLs or choose some files first." : "Choose some pictures first.");
    return go(`/batches/${batch.id}`, batch.warnings.slice(0, 5).join("\n"));
  }
  if (await uploadAll(pictures, details)) link(details.spaceId ? `/gallery?spaceId=${details.spaceId}` : "/gallery", "See them");
  if (batch) link(`/batches/${batch.id}`, `Watch batch ${batch.id}`);
}

async function chooseEntry(entry) {
  if (entry.isFile) return entry.file(choose);
  const reader = entry.createReader();
  for (let entries; (entries = await new Promise((resolve) => reader.readEntries(resolve))).length > 0; ) {
    for (const child of entries) if (!child.name.startsWith(".")) await chooseEntry(child);
  }
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(form, add);
});

fields.files.addEventListener("change", () => {
  for (const file of fields.files.files) choose(file);
  fields.files.value = "";
});

// The whole window takes a drop, since a near miss would open the file in place of the page.
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    form.classList.toggle("dragging", type === "dragover");
    if (type !== "drop") return;
    for (const item of [...event.dataTransfer.items].filter(({ kind }) => kind === "file")) {
      const entry = item.webkitGetAsEntry();
      if (entry?.isDirectory) chooseEntry(entry);
      else choose(item.getAsFile());
    }
  });
}
