// The justification, from the server's tree of [tag, attributes, ...children].

import { filled, h } from "./dom.js";

const MATHML = "http://www.w3.org/1998/Math/MathML";

/** What may be wider than a phone scrolls by itself, and can be reached by the keyboard. */
const scrolling = (node) => h("div", { class: "scrolls", tabindex: 0 }, node);

export function proseNode(tree, isMath = false) {
  if (typeof tree === "string") return tree;
  const [tag, attributes, ...children] = tree;
  const inMath = isMath || tag === "math";
  const element = inMath ? document.createElementNS(MATHML, tag) : document.createElement(tag);
  filled(
    element,
    attributes,
    children.map((child) => proseNode(child, inMath)),
  );
  return tag === "table" || attributes.display === "block" ? scrolling(element) : element;
}
