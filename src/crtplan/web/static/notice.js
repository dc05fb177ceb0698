// A few words at the foot of the page, about something that has just happened.

import { button, byId, h } from "./dom.js";
import { sentence } from "./words.js";

const SECONDS = 9;
let timer;

export function clearNotice() {
  clearTimeout(timer);
  byId("notice").replaceChildren();
}

/** An error stays until it is dismissed, and so does word of work that is going on. */
export function notify(message, { stays = false } = {}) {
  clearNotice();
  const dismiss = button("×", clearNotice, { "aria-label": "Dismiss" });
  byId("notice").append(h("div", {}, h("p", {}, message.endsWith("…") ? message : sentence(message)), dismiss));
  if (!stays) timer = setTimeout(clearNotice, 1000 * SECONDS);
}

export const complain = (error) => notify(error.message, { stays: true });
