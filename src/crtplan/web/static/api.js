// Asking the server. Addresses are relative, so each carries the page's token.

const GONE = "the server has stopped. Download the spec to keep it, then start `crtplan serve` again";

/** `problems` are those of a crtplan error: each has a message, and perhaps a dotted path and a line. */
export class Refusal extends Error {
  constructor({ kind, message, problems }) {
    super(message);
    this.kind = kind;
    this.problems = problems ?? [{ message }];
  }
}

export async function post(route, body, signal) {
  let response;
  try {
    response = await fetch(`api/${route}`, { method: "POST", body, signal });
  } catch (error) {
    throw signal?.aborted ? error : new Refusal({ message: GONE });
  }
  if (response.ok) return response;
  const isOurs = response.headers.get("Content-Type") === "application/json";
  throw new Refusal(isOurs ? (await response.json()).error : { message: await response.text() });
}

export const ask = async (route, question = {}, signal) => (await post(route, JSON.stringify(question), signal)).json();

export const upload = async (route, file, query = {}) =>
  (await post(`${route}?${new URLSearchParams({ name: file.name, ...query })}`, file)).json();

export const problemsOf = (error) => error.problems ?? [{ message: error.message }];
