// Plain values of a spec: reading what is typed, and finding and setting a part. `undefined` is "not given".

const NUMERAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export const isTable = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

export const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

export const within = (key, other) => key === other || key.startsWith(`${other}.`);

/** What is not a number goes as it was typed, for the server to say what is wrong with it. */
export function asNumber(typed) {
  const text = typed.trim();
  if (!text) return undefined;
  return NUMERAL.test(text) && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** A bare comma may be a decimal comma or part of 1,200, so it splits only what can be neither. */
export function asNumbers(typed) {
  const words = typed
    .trim()
    .split(/,\s+|,$|[;\s]+/)
    .filter(Boolean);
  const isList = (word) => word.includes(".") || (word.split(",").length > 2 && !/,0\d/.test(word));
  const numbers = words
    .flatMap((word) => (isList(word) ? word.split(",") : [word]))
    .filter(Boolean)
    .map(asNumber);
  return numbers.length ? numbers : undefined;
}

export function asTyped(value) {
  if (value === undefined) return "";
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

export const valueAt = (data, path) =>
  path.reduce(
    (holder, part) => (typeof holder === "object" && Object.hasOwn(holder, part) ? holder[part] : undefined),
    data,
  );

/** A copy of a table with one value set. A table that is left empty is not given. */
export function withValue(table, [name, ...below], value) {
  const copy = isTable(table) ? { ...table } : {};
  copy[name] = below.length ? withValue(copy[name], below, value) : value;
  if (copy[name] === undefined) delete copy[name];
  return Object.keys(copy).length ? copy : undefined;
}

/** The path of each dotted key of a table. Without its quotes, TOML nests such a key. */
export function dottedPaths(table, above = []) {
  const found = Object.entries(isTable(table) ? table : {}).flatMap(([name, value]) => {
    const path = [...above, name];
    return isTable(value) && !name.includes(".") ? [...dottedPaths(value, path)] : [[path.join("."), path]];
  });
  return new Map(found);
}
