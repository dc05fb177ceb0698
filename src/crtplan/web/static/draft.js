// The spec's text, which is the only state. Edits go to the server one at a time, in order.

import { ask } from "./api.js";

export class Draft {
  text = "";
  found = {};
  #aside = [];
  #history = [];
  #run = null;
  #queue = [];
  #sending = null;

  /** The listener is told of each edit at once (`busy`), and then of how the spec was `read` or `refused`. */
  constructor(listener) {
    this.listener = listener;
  }

  get canUndo() {
    return this.#history.length > 0;
  }

  /** Successive edits with one control are each made to the text as it was before the first. So emptying a field on
   *  the way to a new value loses nothing, and one Undo takes back a whole drag of a slider. */
  edit(changes, control = {}) {
    if (this.#queue.at(-1)?.control === control) this.#queue.pop();
    this.#enqueue({ control, changes });
  }

  replace(text, control = {}) {
    this.#begin(control);
    this.#restart(text, []);
  }

  undo() {
    const earlier = this.#history.pop();
    this.#run = null;
    if (earlier) this.#restart(earlier.text, earlier.aside);
  }

  async settled() {
    await this.#sending;
    return this.text;
  }

  #restart(text, aside) {
    [this.text, this.#aside, this.#queue] = [text, aside, []];
    this.#enqueue({});
  }

  #begin(control) {
    if (this.#run?.control === control) return;
    this.#run = { control, text: this.text, aside: this.#aside, found: this.found };
    if (this.text && this.#history.at(-1)?.text !== this.text) this.#history.push(this.#run);
  }

  #enqueue(step) {
    this.#queue.push(step);
    this.listener.busy();
    this.#sending ??= this.#send();
  }

  async #send() {
    while (this.#queue.length) {
      const { control, changes } = this.#queue.shift();
      if (changes) this.#begin(control);
      const { text, aside, found } = changes ? this.#run : { text: this.text, aside: this.#aside };
      const reply = await ask("edit", { text, aside, found, changes }).catch((error) => ({ error }));
      const wasReplaced = this.#queue.length > 0 && !this.#queue[0].changes;
      if (wasReplaced) continue;
      if (reply.error) {
        this.listener.refused(reply.error, Boolean(changes));
      } else {
        [this.text, this.#aside] = [reply.text, reply.aside];
        this.listener.read(reply, this.#queue.length === 0);
      }
    }
    this.#sending = null;
  }
}
