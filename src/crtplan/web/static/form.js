// The form, built from the JSON Schema that the server narrowed to this spec.

import { arrange, byId, focusIn } from "./dom.js";
import { Section } from "./section.js";
import { schemaAt } from "./shapes.js";
import { valueAt, within } from "./values.js";
import { pluginName, sentence, spaced, titleOf } from "./words.js";

const WORDS = "trial";
// The tables that every method has, and that are not assumptions. They come last, in this order.
const LAST = [WORDS, "simulation", "sensitivity", "scenarios", "sources", "report"];

const isTableSchema = (schema) => schema.type === "object" && "properties" in schema;
const isCollection = (schema) => schema.type === "object" || schema.items?.type === "object";

/** The outcome, then any list of tables that most specs need, then the schema's own order. */
const rankOf = (name, schema) => (name === "outcome" ? -3 : schema["x-basic"] ? -2 : LAST.indexOf(name));

/** Keys that change only the text stand together, so that the numbers stand together too. */
function gatherWords(contents) {
  const words = Object.assign(contents.get(WORDS), { title: "Words for the text" });
  for (const [name, content] of contents) {
    if (LAST.includes(name)) continue;
    words.keys.push(...content.keys.filter((key) => key.schema["x-text-only"]));
    content.keys = content.keys.filter((key) => !key.schema["x-text-only"]);
  }
}

export class Form {
  schema = { properties: {} };
  data = {};
  #sections = new Map();

  constructor(onChange) {
    this.change = (path, value, control) => onChange([{ path, value: value ?? null }], control);
  }

  reset() {
    this.#sections.clear();
    byId("form").scrollTop = 0;
  }

  show({ schema, data }) {
    const question = (spec) => JSON.stringify([spec.method, spec.solve, spec.outcome?.type]);
    this.hasNewQuestion = question(data) !== question(this.data);
    Object.assign(this, { schema, data });
    schema.properties.method["x-words"] = schema.properties.method.enum.map((name) => [name, pluginName(name)]);
    const before = this.#sections;
    this.#sections = new Map();
    for (const [name, content] of this.#contents()) {
      this.#sections.set(name, before.get(name) ?? new Section(name, this));
      this.#sections.get(name).update(content);
    }
    arrange(
      byId("fields"),
      [...this.#sections.values()].map((section) => section.node),
    );
  }

  #contents() {
    const all = Object.entries(this.schema.properties);
    const ofTheQuestion = all.filter(([, schema]) => !isCollection(schema)).map(([name]) => name);
    const question = { title: "Question", keys: ofTheQuestion.map((name) => this.#key([name], this.schema, false)) };
    const tables = all.filter(([, schema]) => isCollection(schema)).sort((a, b) => rankOf(...a) - rankOf(...b));
    const contents = new Map(tables.map(([name, schema]) => [name, this.#table(name, schema)]));
    if (contents.has(WORDS)) gatherWords(contents);
    return [["", question], ...[...contents].filter(([, content]) => content.keys.length)];
  }

  #table(name, schema) {
    const about = { title: titleOf(schema, name), description: schema.description, isOptional: schema["x-optional"] };
    if (!isTableSchema(schema)) {
      const whole = this.#key([name], this.schema, Boolean(schema["x-wants-source"]));
      const isFirst = whole.isFirst && name !== "sources"; // Each source stands beside its key.
      return { ...about, keys: [{ ...whole, isFirst, schema: { ...schema, description: "" } }] };
    }
    const keys = Object.keys(schema.properties).map((each) => this.#key([name, each], schema, !LAST.includes(name)));
    // A method's schema has the keys of its outcome types in any order, and they belong just below the type.
    const rank = (key) => (key.isRequired ? 0 : name === "outcome" && key.schema["x-outcome-types"] ? 1 : 2);
    return { ...about, keys: keys.sort((a, b) => rank(a) - rank(b)) };
  }

  #key(path, table, takesSource) {
    const name = path.at(-1);
    const schema = table.properties[name];
    const isRequired = Boolean(table.required?.includes(name));
    const isSought = name === this.data.solve;
    const isFirst = isRequired || valueAt(this.data, path) !== undefined || Boolean(schema["x-basic"] && !isSought);
    return { path, schema, isRequired, isFirst, takesSource };
  }

  /** The dotted keys that another table may speak of, each with its title. */
  keys() {
    return Object.entries(this.schema.properties).flatMap(([table, schema]) => {
      if (!isTableSchema(schema) || LAST.includes(table)) return [];
      return Object.entries(schema.properties).flatMap(([name, own]) => {
        const key = `${table}.${name}`;
        const parts = Object.keys(own.properties ?? {}).map((part) => `${key}.${part}`);
        return own["x-text-only"] ? [] : [key, ...parts].map((each) => [each, this.titleOf(each)]);
      });
    });
  }

  titleOf(key) {
    const path = key.split(".");
    const depth = this.schema.properties[path[0]]?.properties && path.length > 1 ? 2 : 1;
    const title = titleOf(schemaAt(this.schema, path.slice(0, depth).join(".")), path[depth - 1]);
    const parts = path.slice(depth).filter((part) => !/^\d+$/.test(part));
    return parts.length ? `${title} (${parts.map(spaced).join(", ")})` : title;
  }

  /** A way to go to a key's field, if it has one. */
  wayTo(key) {
    const entry = this.#entryOf(key);
    return entry && (() => this.#goTo(this.#entryOf(key)));
  }

  #goTo(entry) {
    for (const section of this.#sections.values()) section.reveal(entry.node);
    focusIn(entry.node);
  }

  #entryOf(key) {
    return [...this.#sections.values()]
      .flatMap((section) => [...section.entries.values()])
      .find((entry) => within(key, entry.key));
  }

  /** Put each problem beside its field. Those that have one come back with its `title`, and a way to `go` there. */
  showProblems(problems) {
    for (const error of byId("fields").querySelectorAll(".error:not([hidden])"))
      Object.assign(error, { hidden: true, textContent: "" });
    for (const control of byId("fields").querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
    return problems.map((problem) => ({ ...problem, ...this.#showProblem(problem) }));
  }

  #showProblem({ path, message }) {
    const holders = [...byId("fields").querySelectorAll("[data-key]")].filter(
      (each) => path && within(path, each.dataset.key) && !(each.matches(".source") && each.hidden),
    );
    const holder = holders.sort((a, b) => b.dataset.key.length - a.dataset.key.length)[0];
    if (!holder) return {};
    const below = path.slice(holder.dataset.key.length + 1);
    const error = holder.querySelector(":scope > .error");
    const part = /^\d+$/.test(below) ? `value ${Number(below) + 1}` : below;
    error.append(error.hidden ? "" : " ", ...sentence(part ? `${part}: ${message}` : message));
    error.hidden = false;
    if (holder.matches(".section") && below) return {};
    for (const section of this.#sections.values()) if (section.node.contains(holder)) section.reveal(holder);
    if (!holder.matches(".section") && !holder.querySelector(".field")) {
      const controls = holder.querySelectorAll(
        ":scope > textarea, .editor :is(.box input, textarea, select), .editor > input",
      );
      for (const control of controls) control.setAttribute("aria-invalid", "true");
    }
    const titles = holders
      .filter((each) => each.matches(".field"))
      .reverse()
      .map((each) => each.querySelector(".title").textContent);
    return { title: titles.join(", ") || path, go: () => focusIn(holder) };
  }

  lock(isLocked) {
    byId("fields").disabled = isLocked;
    byId("form-locked").hidden = !isLocked;
  }
}
