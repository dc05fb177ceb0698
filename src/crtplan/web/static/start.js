// The first screen: the plugins' starters and the examples.

import { button, byId, h } from "./dom.js";
import { pluginName } from "./words.js";

export function showStarts({ methods, outcomes, examples }, onStart) {
  function group(heading, kind, starts, wordsOf) {
    const cards = starts.map((start) => {
      const [title, detail] = wordsOf(start);
      return h(
        "li",
        {},
        button([h("b", {}, title), " ", h("span", {}, detail)], () => onStart(start.text), {
          "data-start": start.name,
        }),
      );
    });
    return cards.length
      ? [heading && h("h2", {}, heading), h("ul", { class: `cards ${kind}` }, cards)].filter(Boolean)
      : [];
  }
  const plugin = ({ name, summary }) => [pluginName(name), summary];
  byId("choices").replaceChildren(
    ...group("", "methods", methods, plugin),
    ...group("Or start from one of these outcomes", "outcomes", outcomes, plugin),
  );
  byId("examples").replaceChildren(
    ...group("Or start from an example", "examples", examples, ({ title, summary }) => [title, summary]),
  );
}
