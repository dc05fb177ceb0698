// Saving the opened spec, and downloading the spec, its lock and the justification.

import { ask, post } from "./api.js";
import { button, byId, h } from "./dom.js";
import { complain, notify } from "./notice.js";

const FORMATS = {
  ".docx": "Word",
  ".pdf": "PDF",
  ".html": "Web page",
  ".tex": "LaTeX",
  ".md": "Markdown",
  ".txt": "Plain text",
};

function hand(blob, name) {
  const link = h("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export class Files {
  version = null; // Of the file on disk, when it was last read or saved.
  savedText = null;
  keptText = null; // What was last started from or downloaded, and so would be no loss.

  constructor(draft, { file, formats }, onChange) {
    Object.assign(this, { draft, file, onChange, stem: file?.replace(/\.[^.]*$/, "") || "trial" });
    byId("save").hidden = !file;
    byId("save").addEventListener("click", () => this.save());
    byId("conflict-download").addEventListener("click", () => this.#resolve(() => this.downloadSpec()));
    byId("conflict-load").addEventListener("click", () =>
      this.#resolve(async () => draft.replace((await this.read()) ?? "")),
    );
    this.#fillMenu(formats);
  }

  get isKept() {
    return [this.savedText, this.keptText].includes(this.draft.text);
  }

  get state() {
    return this.file ? `${this.file} · ${this.draft.text === this.savedText ? "saved" : "not saved"}` : "";
  }

  async read() {
    ({ text: this.savedText, version: this.version } = await ask("read"));
    return this.savedText;
  }

  async save() {
    const text = await this.draft.settled();
    try {
      ({ version: this.version } = await ask("save", { text, version: this.version }));
      this.savedText = text;
      notify(`Saved ${this.file}`);
      this.onChange();
    } catch (error) {
      if (error.kind !== "conflict") return complain(error);
      byId("conflict-cause").textContent = `${error.message}.`;
      byId("conflict").showModal();
    }
  }

  async downloadSpec() {
    this.keptText = await this.draft.settled();
    hand(new Blob([this.keptText], { type: "application/toml" }), `${this.stem}.toml`);
  }

  async download(suffix, brief) {
    notify("Making the file…", { stays: true });
    const response = await post(
      "download",
      JSON.stringify({ text: await this.draft.settled(), stem: this.stem, suffix, brief }),
    );
    const made = JSON.parse(response.headers.get("Crtplan-File"));
    hand(await response.blob(), this.stem + made.suffix);
    notify([`Downloaded ${this.stem}${made.suffix}.`, ...made.notes].join(" "), { stays: made.notes.length > 0 });
  }

  #resolve(action) {
    byId("conflict").close();
    action().catch(complain);
  }

  #fillMenu(formats) {
    const menu = byId("downloads");
    const brief = h("input", { type: "checkbox" });
    function item(words, suffix, action) {
      const choose = () => {
        menu.hidePopover();
        action().catch(complain);
      };
      return button([words, " ", h("span", {}, suffix)], choose);
    }
    const ordered = [...new Set([...Object.keys(FORMATS), ...formats])].filter((suffix) => formats.includes(suffix));
    menu.append(
      h("p", {}, "The justification"),
      ...ordered.map((suffix) => item(FORMATS[suffix] ?? "Other", suffix, () => this.download(suffix, brief.checked))),
      h("label", {}, brief, "The paragraphs alone"),
      h("p", {}, "The record"),
      item("Spec", ".toml", () => this.downloadSpec()),
      item("Lock file", ".lock.json", () => this.download(".lock.json", false)),
    );
  }
}
