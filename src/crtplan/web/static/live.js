// Keeping the answer up to date: the quick one first, and the whole one, with its simulations, once the spec is still.

import { ask } from "./api.js";

const PATIENCE = 200; // How long a question that is out of date may hold up a newer one.
const STILLNESS = 300;

export class Live {
  #wanted = null;
  #quick = null;
  #whole = null;
  #impatience;
  #stillness;

  constructor(listener) {
    this.listener = listener;
  }

  /** One quick question is out at a time, so answers come in order, and keep coming while a slider moves. */
  follow(text) {
    this.hold();
    this.#wanted = { text };
    if (this.#quick) this.#impatience ??= setTimeout(() => this.#quick.abort(), PATIENCE);
    else this.#askQuick();
  }

  /** The spec is changing, so nothing that is on its way is the answer to it. */
  hold() {
    clearTimeout(this.#stillness);
    this.#whole?.abort();
    this.#wanted &&= { ...this.#wanted, isHeld: true };
  }

  stop() {
    this.hold();
    this.#wanted = null;
    this.#quick?.abort();
  }

  async #askQuick() {
    const asked = this.#wanted;
    const question = { text: asked.text, with_text: this.listener.wantsText() };
    const { signal } = (this.#quick = new AbortController());
    const reply = await ask("answer/quick", question, signal).catch((error) => ({ error }));
    clearTimeout(this.#impatience);
    this.#quick = this.#impatience = null;
    const isCurrent = asked === this.#wanted;
    if (this.#wanted && !isCurrent && !this.#wanted.isHeld) this.#askQuick();
    if (signal.aborted) return;
    if (!reply.error) this.listener.answered({ ...reply, text: asked.text }, isCurrent);
    else if (isCurrent) this.listener.refused(reply.error);
    if (isCurrent && !reply.error) this.#stillness = setTimeout(() => this.#askWhole(asked), STILLNESS);
  }

  async #askWhole(asked) {
    const { signal } = (this.#whole = new AbortController());
    const reply = await ask("answer/whole", asked, signal).catch((error) => ({ error }));
    if (asked !== this.#wanted) return;
    if (reply.error) this.listener.refused(reply.error);
    else this.listener.answered(reply, true);
  }
}
