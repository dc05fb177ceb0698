// The spec's text: a plain text area, over a copy that is coloured and numbered.

import { byId, h } from "./dom.js";
import { sentence } from "./words.js";

const MOST_COLOURED_LINES = 2000;
const PIECES =
  /^(?<heading>\s*\[\[?[^\]",]*\]\]?)?(?<key>\s*(?:"[^"]*"|[\w.-]+)\s*=)?(?<value>(?:"(?:\\.|[^"\\])*"|'[^']*'|[^#])*)(?<comment>.*)$/s;

const [area, backdrop] = [byId("toml"), byId("lines")];
let drawn = [];

function line(text, isChanged) {
  const pieces = Object.entries(PIECES.exec(text).groups).filter(([, words]) => words);
  return h(
    "div",
    { class: isChanged ? "changed" : undefined },
    pieces.map(([kind, words]) => h("span", { class: `toml-${kind}` }, words)),
  );
}

function draw(markChanges) {
  const lines = area.value.split("\n");
  const before = new Set(drawn);
  if (lines.length > MOST_COLOURED_LINES) backdrop.replaceChildren(h("pre", {}, `${area.value}\n`));
  else backdrop.replaceChildren(...lines.map((text) => line(text, markChanges && text.trim() && !before.has(text))));
  drawn = lines;
}

export function onTyping(listener) {
  area.addEventListener("input", () => {
    draw(false);
    listener(area.value, area);
  });
}

export function showSpec(text, { markChanges }) {
  if (area.value === text) return;
  area.value = text;
  draw(markChanges);
}

export function showSpecProblems(problems) {
  const placed = problems.filter((each) => each.line);
  [...backdrop.children].forEach((each, index) =>
    each.classList.toggle(
      "faulty",
      placed.some(({ line }) => line === index + 1),
    ),
  );
  const items = placed.map(({ line, path, message }) =>
    h("li", {}, h("b", {}, `Line ${line}: `), path ? `${path} ` : "", path ? message : sentence(message)),
  );
  byId("spec-problems").replaceChildren(...items);
  byId("spec-problems").hidden = items.length === 0;
}

export function goToLine(number) {
  const start = area.value
    .split("\n")
    .slice(0, number - 1)
    .reduce((sum, text) => sum + text.length + 1, 0);
  area.focus({ preventScroll: true });
  area.setSelectionRange(start, start);
  backdrop.children[number - 1]?.scrollIntoView({ block: "center", inline: "start" });
}
