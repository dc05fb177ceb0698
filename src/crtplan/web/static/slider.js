// A slider beside a number. Its ends lie about the value, since a schema's bounds are mostly too wide to slide.

import { h } from "./dom.js";

const REACH = 2.5; // The far end is at least this many times the value.
const STEPS = 40; // At least.
const TOO_WIDE = 1e13; // An integer that may be so large is a label, such as a seed.

const tidy = (value) => Number(value.toPrecision(10));

function roundedUp(value) {
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * [1, 2, 5, 10].find((each) => each * unit >= tidy(value));
}

function scaleAbout(value, schema, isShared) {
  const least = schema.minimum ?? schema.exclusiveMinimum ?? -Infinity;
  const most = schema.maximum ?? schema.exclusiveMaximum ?? Infinity;
  const isWhole = schema.type === "integer";
  const reach = Math.max(roundedUp(REACH * Math.abs(value) || 0.5), isWhole ? 10 : 0);
  const isHighShare = most === 1 && value > 0.6 && !isShared;
  const low = Math.max(value < 0 ? -reach : isHighShare ? 0.5 : 0, least);
  const high = Math.min(value < 0 ? 0 : reach, most);
  const step = Math.max(
    10 ** Math.floor(Math.log10(tidy((high - low) / STEPS))),
    isWhole || (least >= 1 && high >= 20) ? 1 : 0,
  );
  const [first, last] = [Math.ceil(tidy(low / step)), Math.floor(tidy(high / step))].map((each) => tidy(each * step));
  return {
    min: first === schema.exclusiveMinimum ? tidy(first + step) : first,
    max: last === schema.exclusiveMaximum ? tidy(last - step) : last,
    step: tidy(step),
  };
}

export const canSlide = (schema) => !schema["x-text-only"] && !(schema.type === "integer" && schema.maximum > TOO_WIDE);

export function slider(schema, { label, largestAlike }, onSlide) {
  const node = h("input", { type: "range", "aria-label": `${label}, slider`, hidden: true });
  const paint = () => node.style.setProperty("--filled", `${(100 * (node.value - node.min)) / (node.max - node.min)}%`);
  node.addEventListener("input", () => {
    paint();
    onSlide(Number(node.value));
  });

  let scaledFor;
  function set(value) {
    const largest = largestAlike?.() ?? 0;
    const isAsItIs = value === Number(node.value) && largest === scaledFor && !node.hidden;
    if (typeof value !== "number" || isAsItIs) return;
    scaledFor = largest;
    const scale = scaleAbout(largest > value && value >= 0 ? largest : value, schema, largest > 0);
    if (!(scale.max > scale.min)) return;
    Object.assign(node, scale, { value, hidden: false });
    paint();
  }
  return { node, set };
}
