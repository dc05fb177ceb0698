// Joins the parts: each edit changes the draft, and the form, the spec's text and the answer follow it.

import { clearAnswer, markPending, showAnswer, showAnswerProblems, wantsText } from "./answer.js";
import { ask, problemsOf, upload } from "./api.js";
import { byId, focusIn, press } from "./dom.js";
import { Draft } from "./draft.js";
import { Files } from "./files.js";
import { Form } from "./form.js";
import { Live } from "./live.js";
import { clearNotice, complain, notify } from "./notice.js";
import { Pilot } from "./pilot.js";
import { goToLine, onTyping, showSpec, showSpecProblems } from "./spec.js";
import { showStarts } from "./start.js";
import { midSentence, series } from "./words.js";

const TYPING_PAUSE = 400; // "0." on the way to "0.05" is no error.
const LARGEST_SPEC = 1_000_001; // Enough of a file for the server to see that it is too large.

const draft = new Draft({ busy, read, refused });
const form = new Form((changes, control) => draft.edit(changes, control));
const live = new Live({ answered, wantsText, refused: (error) => showProblems(problemsOf(error)) });
const about = await ask("start");
const files = new Files(draft, about, showFileState);
const pilot = new Pilot(draft, form, about);
let scrolled = {}; // On a phone the views share the window, and each keeps its place.
let problemTimer;
let isFresh = true; // The spec has just been started, and nothing in it is a change.

function busy() {
  clearTimeout(problemTimer);
  live.hold();
  markPending();
}

function read(reading, isLatest) {
  const removed = reading.removed.map((key) => form.titleOf(key));
  form.lock(false);
  if (reading.problems.length) live.stop();
  else live.follow(reading.text);
  if (!isLatest) return live.hold();
  form.show(reading);
  showSpec(reading.text, { markChanges: !isFresh });
  showProblems(reading.problems);
  tellOfConsequences(
    removed,
    reading.filled.map((key) => form.titleOf(key)),
  );
  const title = reading.data.trial?.title;
  byId("title").textContent = typeof title === "string" ? title : (about.file ?? "A new trial");
  document.title = `${byId("title").textContent} – crtplan`;
  showFileState();
  isFresh = false;
}

function refused(error, wasAnEdit) {
  live.stop();
  showSpec(draft.text, { markChanges: false });
  form.lock(!wasAnEdit && error.kind === "invalid");
  showProblems(problemsOf(error));
  showFileState();
}

function answered(answer, isCurrent) {
  draft.found = answer.found;
  showAnswer(answer, isCurrent, (key) => inView("form", form.wayTo(key)));
}

function tellOfConsequences(removed, filled) {
  const listed = (titles) => series([...new Set(titles)].map(midSentence));
  const lines = [
    removed.length > 0 && `Set aside until needed again: ${listed(removed)}.`,
    filled.length > 0 && `Taken from the last answer: ${listed(filled)}.`,
  ].filter(Boolean);
  if (lines.length) notify(lines.join("\n"));
}

function inView(view, go) {
  return (
    go &&
    (() => {
      showView(view);
      go();
    })
  );
}

function showProblems(problems) {
  function show() {
    const placed = form.showProblems(problems).map((each) => {
      if (each.go) return { ...each, go: inView("form", each.go) };
      const title = [each.line && `Line ${each.line}`, each.path].filter(Boolean).join(", ");
      return title ? { ...each, title, go: inView("spec", () => goToLine(each.line ?? 1)) } : each;
    });
    showSpecProblems(problems);
    showAnswerProblems(placed);
  }
  clearTimeout(problemTimer);
  const isTyping = document.activeElement.matches("textarea, input:not([type])");
  if (problems.length && isTyping) problemTimer = setTimeout(show, TYPING_PAUSE);
  else show();
}

function showFileState() {
  byId("file-state").textContent = files.state;
  byId("save").classList.toggle("due", draft.text !== files.savedText);
  byId("undo").setAttribute("aria-disabled", String(!draft.canUndo));
}

function showView(view) {
  scrolled[document.body.dataset.view] = scrollY;
  document.body.dataset.view = view;
  scrollTo(0, scrolled[view] ?? 0);
  press(byId("views").querySelector(`[value=${view}]`));
}

function showScreen(screen) {
  document.body.dataset.screen = screen;
  byId("back").hidden = !draft.text;
  scrollTo(0, 0);
}

async function start(text) {
  isFresh = true;
  files.keptText = text;
  live.stop();
  form.reset();
  clearAnswer();
  clearNotice();
  draft.replace(text);
  await draft.settled();
  showView("form");
  showScreen("work");
  scrolled = {};
}

async function choose(text) {
  await start(text);
  focusIn(byId("fields"));
}

function open(file) {
  byId("pilot").close();
  upload("open", file.slice(0, LARGEST_SPEC), { name: file.name }).then(({ text }) => choose(text), complain);
}

onTyping((text, area) => draft.replace(text, area));
showStarts(about, choose);
byId("undo").addEventListener("click", () => draft.undo());
byId("back").addEventListener("click", () => showScreen("work"));
byId("skip").addEventListener("click", () => showView("answer"));
byId("new").addEventListener("click", () => {
  showScreen("start");
  byId("start").querySelector("h1").focus();
});
byId("open").addEventListener("change", ({ target }) => {
  if (target.files.length) open(target.files[0]);
  target.value = "";
});
for (const each of byId("views").querySelectorAll("button")) each.addEventListener("click", () => showView(each.value));
for (const each of document.querySelectorAll("[data-closes]"))
  each.addEventListener("click", () => each.closest("dialog").close());

addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  const [file] = event.dataTransfer.files;
  if (!file) return;
  event.preventDefault();
  if (/\.(toml|json)$/i.test(file.name)) open(file);
  else if (document.body.dataset.screen === "work") pilot.take(file);
  else notify("A spec’s name ends in .toml or .json. For pilot data, choose a kind of trial first.");
});
addEventListener("keydown", (event) => {
  if (event.key !== "s" || !(event.ctrlKey || event.metaKey) || !draft.text) return;
  event.preventDefault();
  if (about.file) files.save();
  else files.downloadSpec();
});
addEventListener("beforeunload", (event) => draft.text && !files.isKept && event.preventDefault());

const opened = await files.read().catch(complain);
if (opened) await start(opened);
else showScreen("start");
