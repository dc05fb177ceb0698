// A figure of cells, as a table: a layout of states, or a heat map.

import { h } from "./dom.js";

const SHADES = ["pale", "dark", "blank", "mid", "hatched"];
const MOST_CELLS = 4000;
const MOST_NUMBERED = 24;

function stateCell(figure, row, column) {
  const state = figure.grid[row][column];
  const words = figure.cell_text[row]?.[column] ?? "";
  const meaning = figure.legend[state] ?? "";
  return h(
    "td",
    { class: shadeOf(figure, state), title: meaning },
    words,
    h("span", { class: "unseen" }, ` ${meaning}`),
  );
}

function heatCell(figure, row, column, [low, high]) {
  const value = figure.heat[row][column];
  if (!Number.isFinite(value)) return h("td", { class: "blank" }, figure.cell_text[row]?.[column] ?? "");
  const shown = figure.heat_shown[row][column];
  const cell = h("td", { class: "heat", title: shown }, figure.cell_text[row]?.[column] || shown);
  cell.style.setProperty("--heat", high - low > 1e-9 * Math.abs(high) ? (value - low) / (high - low) : 0.5);
  return cell;
}

function shadeOf(figure, state) {
  const shades = figure.heat.length ? ["blank"] : figure.shades.length ? figure.shades : SHADES;
  return shades[state % shades.length];
}

export class Cells {
  node = h("div");

  show(figure) {
    const rows = figure.heat.length ? figure.heat : figure.grid;
    if (rows.length * rows[0].length > MOST_CELLS) {
      this.node.replaceChildren(h("p", {}, `${figure.alt} It is too large to draw here; the documents have it.`));
      return;
    }
    const known = figure.heat.flat().filter(Number.isFinite);
    const scale = [Math.min(...known), Math.max(...known)];
    const cell = figure.heat.length ? heatCell : stateCell;
    const every = Math.ceil(rows[0].length / MOST_NUMBERED);
    const numbered = (column) =>
      h("th", { scope: "col" }, h("span", { class: column % every ? "unseen" : undefined }, column + 1));
    const head = h(
      "tr",
      {},
      h("th", { scope: "col" }, figure.y_label),
      rows[0].map((_, column) => numbered(column)),
    );
    const body = rows.map((cells, row) =>
      h(
        "tr",
        {},
        h("th", { scope: "row" }, figure.row_labels[row] ?? row + 1),
        cells.map((_, column) => cell(figure, row, column, scale)),
      ),
    );
    const table = h("table", { class: "cells", "aria-label": figure.alt }, h("thead", {}, head), h("tbody", {}, body));
    const keys = figure.legend.map((label, state) =>
      h("li", {}, h("span", { class: `swatch ${shadeOf(figure, state)}` }), label),
    );
    this.node.replaceChildren(
      h("p", { class: "readout" }, figure.heat_label),
      h("p", { class: "x-label" }, figure.x_label),
      h("div", { class: "scrolls", tabindex: 0 }, table),
      h("ul", { class: "legend" }, keys),
    );
  }
}
