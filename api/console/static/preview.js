// Shows how a list is read before its batch starts, and lets each column become something else.

import { call, count } from "./api.js";

const clone = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);
const element = (name, textContent) => Object.assign(document.createElement(name), { textContent, title: textContent });
const fieldOptions = [...clone("column").querySelectorAll("option")];

export class List {
  #choices = new Map(); // the field that was chosen, by header
  #turn = 0;
  #read = { columns: [] };

  // settings gives what the form says of the list now, as pairs of a name and a value.
  constructor(name, blob, settings) {
    Object.assign(this, { name, blob, settings, node: clone("list") });
    this.node.querySelector("h2").textContent = name;
  }

  #post(path) {
    const query = new URLSearchParams(this.settings());
    for (const [header, field] of this.#choices) query.append("column", `${field}=${header}`);
    return call("POST", `${path}?${query}`, this.blob);
  }

  async entries() {
    try {
      return (await this.#post("/lists")).entries;
    } catch (error) {
      throw new Error(`${this.name}: ${error.message}`);
    }
  }

  // replace reads other text, or the same under other settings, and forgets the choices.
  replace(blob = this.blob) {
    this.blob = blob;
    this.#choices.clear();
    return this.preview();
  }

  // preview resolves, as this.previewed does, to what the server made of the list.
  preview() {
    const turn = ++this.#turn;
    this.node.ariaBusy = "true";
    this.previewed = this.#post("/lists/preview").catch((error) => ({ problem: error.message })).then((read) => {
      if (turn === this.#turn) this.#draw(read);
      return read;
    });
    return this.previewed;
  }

  // Naming one column of URLs stops the reader from looking for any, so those shown are named too.
  #choose(header, field) {
    for (const column of this.#read.columns) {
      if (field === "url" && column.field === "url" && !this.#choices.has(column.header)) this.#choices.set(column.header, "url");
    }
    // Most fields come from one column.
    for (const [other, chosen] of this.#choices) {
      if (chosen === field && !["url", "tags", "meta", "ignore"].includes(field)) this.#choices.delete(other);
    }
    this.#choices.set(header, field);
    this.preview();
  }

  #draw(read) {
    const part = (name) => this.node.querySelector(`[data-part=${name}]`);
    const { problem, format, sheet, encoding } = read;
    this.#read = { columns: read.columns ?? (this.#choices.size ? this.#read.columns : []) };
    this.node.ariaBusy = null;
    part("summary").textContent = problem || `${count(read.count, "URL")}, read as ${format}${sheet ? ` (“${sheet}”)` : ""}${encoding ? ` in ${encoding}` : ""}`;
    part("summary").classList.toggle("bad", Boolean(problem));
    part("warnings").replaceChildren(...(read.warnings ?? []).map((warning) => element("li", warning)));
    this.#drawColumns(part("columns"));
    drawEntries(part("entries"), problem ? [] : read.entries);
  }

  #drawColumns(box) {
    const { columns } = this.#read;
    const focused = box.contains(document.activeElement) && document.activeElement.dataset.header;
    box.hidden = columns.length < 2 && this.#choices.size === 0;
    box.querySelector("div").replaceChildren(...columns.map(({ header, field }) => {
      const label = clone("column");
      Object.assign(label.querySelector("bdi"), { textContent: header, title: header });
      const select = Object.assign(label.querySelector("select"), { value: field, onchange: () => this.#choose(header, select.value) });
      select.dataset.header = header;
      return label;
    }));
    [...box.querySelectorAll("select")].find(({ dataset }) => dataset.header === focused)?.focus();
  }
}

// drawEntries shows the first entries as they will be sent, with a column for each field that any has.
function drawEntries(box, entries) {
  const own = fieldOptions.filter(({ value }) => value !== "meta" && entries.some((entry) => entry[value]));
  const kept = [...new Set(entries.flatMap(({ meta }) => Object.keys(meta ?? {})))];
  const row = (cells) => {
    const tr = document.createElement("tr");
    tr.append(...cells);
    return tr;
  };
  const cell = (value, className = "") => {
    const td = Object.assign(document.createElement("td"), { className });
    td.append(element("bdi", [value ?? ""].flat().join(", ")));
    return td;
  };
  box.hidden = entries.length === 0;
  box.querySelector("thead").replaceChildren(row([...own.map(({ text }) => text), ...kept].map((text) => element("th", text))));
  box.querySelector("tbody").replaceChildren(...entries.map((entry) =>
    row([...own.map(({ value }) => cell(entry[value], value === "url" ? "url" : "")), ...kept.map((key) => cell(new Map(Object.entries(entry.meta ?? {})).get(key)))])));
}
