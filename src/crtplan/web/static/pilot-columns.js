// Choosing a pilot file's columns. Each choice shows its flag, since the messages of `crtplan estimate` name those.

import { h, option } from "./dom.js";

const FIRST = { cluster: "Cluster", outcome: "Outcome", arm: "Arm" };
const COLUMNS = {
  trials: "Total that events are out of",
  time: "Time over which events were counted",
  subcluster: "Level within clusters",
  period: "Period",
  participant: "Participant, across periods",
};
const WORDS = { event: "Value that is the event", control: "Value that is the control arm" };
const MARKS = { ".": "Point", ",": "Comma" };

const labelled = (words, flag, control) =>
  h("label", {}, h("span", {}, words, flag && h("code", { "aria-hidden": "true" }, `--${flag}`)), control);

const listOf = (control) =>
  control.value
    .split(/;|,\s+/)
    .map((each) => each.trim())
    .filter(Boolean);

export class PilotColumns {
  #controls = {};

  constructor(sheets, onChange) {
    const control = (name, words, node) =>
      labelled(words, name in FIRST ? "" : name, (this.#controls[name] = Object.assign(node, { ariaLabel: words })));
    const columns = (names) => Object.entries(names).map(([name, words]) => control(name, words, h("select")));
    const marks = Object.entries(MARKS).map(([mark, words]) => option(words, mark));
    this.covariates = h("div", { class: "ticks", role: "group", "aria-label": "Covariates" });
    const sheet = control(
      "sheet",
      "Sheet",
      h(
        "select",
        {},
        sheets.map(({ name }) => option(name ?? "", name ?? "")),
      ),
    );
    sheet.hidden = sheets.length < 2;
    const further = [
      ...columns(COLUMNS),
      ...Object.entries(WORDS).map(([name, words]) => control(name, words, h("input"))),
      control("missing", "Codes for missing", h("input", { placeholder: "999; score=-1" })),
      control("where", "Rows to keep", h("input", { placeholder: "visit=1" })),
      control("decimal", "Decimal mark", h("select", {}, option("As the data suggest", ""), marks)),
    ];
    this.node = h(
      "div",
      { onchange: onChange },
      h("div", { class: "choices" }, sheet, columns(FIRST)),
      h(
        "details",
        {},
        h("summary", {}, "More columns and options"),
        h("div", { class: "choices further" }, further),
        h("p", {}, "Covariates", h("code", {}, "--covariate")),
        this.covariates,
      ),
    );
    this.#controls.sheet.addEventListener("change", ({ target }) => this.#offer(sheets[target.selectedIndex].columns));
    this.#offer(sheets[0]?.columns ?? []);
  }

  #offer(columns) {
    for (const name of Object.keys({ ...FIRST, ...COLUMNS })) {
      const unset = option(name === "cluster" || name === "outcome" ? "Choose a column…" : "None", "");
      this.#controls[name].replaceChildren(unset, ...columns.map((each) => option(each, each)));
    }
    this.covariates.replaceChildren(
      ...columns.map((each) => h("label", {}, h("input", { type: "checkbox", value: each }), each)),
    );
  }

  request() {
    const { missing, where, ...single } = this.#controls;
    const halves = (condition) =>
      /^([^=]*)=?(.*)$/s
        .exec(condition)
        .slice(1)
        .map((half) => half.trim());
    return {
      ...Object.fromEntries(Object.entries(single).map(([name, control]) => [name, control.value || null])),
      missing: listOf(missing),
      where: listOf(where).map(halves),
      covariates: [...this.covariates.querySelectorAll(":checked")].map((tick) => tick.value),
    };
  }
}
