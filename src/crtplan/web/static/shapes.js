// The forms that a value can take, learnt from its JSON Schema alone.

import { isTable } from "./values.js";
import { capitalised, series, spaced } from "./words.js";

const MOST_LISTED_INTEGERS = 3;
const INHERITED = ["default", "x-words", "x-percent", "x-text-only"];
const NAMES = {
  choice: "Named",
  number: "One number",
  text: "Words",
  pair: "One range",
  numbers: "A list",
  lines: "Typed rows",
};

const isNumber = (schema) => schema.type === "number" || schema.type === "integer";

export function inheriting(schema, parent, names = INHERITED) {
  return {
    ...Object.fromEntries(names.filter((name) => name in parent).map((name) => [name, parent[name]])),
    ...schema,
  };
}

/** Each shape is a schema with the `kind` of editor that it needs. */
export function shapesOf(schema) {
  const forms = schema.anyOf ?? schema.oneOf;
  if (forms) return forms.filter((each) => each.type !== "null").flatMap((each) => shapesOf(inheriting(each, schema)));
  if (schema.type === "array") return listShapes(schema);
  if (schema.type === "integer" && schema.maximum - schema.minimum < MOST_LISTED_INTEGERS) {
    const all = Array.from({ length: schema.maximum - schema.minimum + 1 }, (_, index) => schema.minimum + index);
    return [{ ...schema, enum: all, kind: "choice" }];
  }
  if (schema.type === "boolean")
    return [{ ...schema, enum: [true, false], kind: "default" in schema ? "tick" : "choice" }];
  return [{ ...schema, kind: kindOf(schema) }];
}

function kindOf(schema) {
  if (schema.enum) return "choice";
  if (isNumber(schema)) return "number";
  if (schema.type === "object") return schema.properties ? "parts" : "dictionary";
  return schema.type === "string" ? "text" : "anything";
}

function listShapes(schema) {
  const items = shapesOf(schema.items ?? {});
  const isText = (shape) => shape.kind === "text";
  if (items.some(isText) && items.every((shape) => isText(shape) || isNumber(shape)))
    return [{ ...schema, kind: "lines" }];
  if (items.length === 1 && isNumber(items[0]) && schema.minItems === 2 && schema.maxItems === 2)
    return [{ ...schema, kind: "pair" }];
  const isTypable = (shape) => shape.kind === "number" || shape.kind === "anything";
  const kinds = [items.some(isTypable) && "numbers", !items.every(isTypable) && "rows"];
  return kinds.filter(Boolean).map((kind) => ({ ...schema, kind }));
}

export function nameOf(shape) {
  if (shape.kind === "parts") return capitalised(series(Object.keys(shape.properties).slice(0, 3).map(spaced)));
  return NAMES[shape.kind] ?? "One by one";
}

/** Whether this editor can show the value. That is less than being valid, which the server judges. */
export function fits(shape, value) {
  const isPlain = (each) => typeof each !== "object";
  switch (shape.kind) {
    case "parts":
      return isTable(value) && Object.keys(value).every((name) => Object.hasOwn(shape.properties, name));
    case "dictionary":
      return isTable(value);
    case "rows":
      return Array.isArray(value);
    case "pair":
    case "numbers":
    case "lines":
      return Array.isArray(value) && value.every(isPlain);
    case "choice":
      return typeof value === typeof shape.enum[0];
    case "number":
      return typeof value === "number";
    default:
      return isPlain(value);
  }
}

/** What is worth keeping of a value when its shape is changed. */
export function carried(value, shape) {
  if (value === undefined || fits(shape, value)) return value;
  if (shape.kind === "parts") return carriedToParts(value, shape);
  if (shape.kind === "numbers" && typeof value === "number") return [value];
  const first = isTable(value) ? Object.values(value)[0] : undefined;
  return first !== undefined && fits(shape, first) && shape.kind !== "numbers" ? first : undefined;
}

function carriedToParts(value, shape) {
  const parts = Object.entries(shape.properties);
  const takes = ([, schema]) => shapesOf(schema).some((each) => fits(each, value));
  const areAlike =
    parts.length > 1 && parts.every(([, schema]) => JSON.stringify(schema) === JSON.stringify(parts[0][1]));
  if (areAlike && takes(parts[0])) return Object.fromEntries(parts.map(([name]) => [name, value]));
  if (!isTable(value)) return takes(parts[0]) ? { [parts[0][0]]: value } : undefined;
  const shared = Object.entries(value).filter(([name]) => Object.hasOwn(shape.properties, name));
  return shared.length ? Object.fromEntries(shared) : undefined;
}

/** The schema of a dotted key, or one that allows anything. */
export function schemaAt(schema, key) {
  const step = (holder, part) =>
    shapesOf(holder)
      .map((shape) => (/^\d+$/.test(part) ? shape.items : shape.properties?.[part]))
      .find(Boolean) ?? {};
  return key.split(".").reduce(step, schema);
}
