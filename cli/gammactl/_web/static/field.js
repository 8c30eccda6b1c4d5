// A text field for a value of the board. Enter or Tab sends what was typed; Escape, or leaving it, does not.

import { element, isUndoKey } from "./dom.js";

export function valueField(attributes, onEntry) {
  const plain = { type: "text", autocomplete: "off", spellcheck: "false", enterkeyhint: "send", placeholder: "–" };
  const input = element("input", { ...plain, ...attributes });
  let boardText = "";
  let wasJustEntered = false;

  const isDraft = () => input.classList.contains("draft");

  function dropDraft() {
    input.classList.remove("draft");
    input.value = boardText;
  }

  input.addEventListener("input", (event) => {
    // The browser's own undo brings back old text, even in a field that has lost the focus. Nobody typed that.
    if (event.inputType?.startsWith("history") || document.activeElement !== input) dropDraft();
    else input.classList.add("draft");
  });
  input.addEventListener("focus", () => input.select());
  input.addEventListener("blur", dropDraft);
  // A click that starts the next value must not leave the caret among the old digits. A second click does.
  input.addEventListener("mouseup", (event) => {
    if (wasJustEntered && !isDraft() && document.activeElement === input) {
      event.preventDefault();
      input.select();
    }
    wasJustEntered = false;
  });
  input.addEventListener("keydown", (event) => {
    const enters = ["Enter", "Tab"].includes(event.key);
    const cancels = isDraft() && (event.key === "Escape" || isUndoKey(event));
    if (event.isComposing || !(enters || cancels)) return;
    if (cancels) event.preventDefault();
    const typed = input.value.trim();
    if (enters && isDraft() && typed) onEntry(typed);
    dropDraft();
    input.select();
    wasJustEntered = true;
  });

  function show(text) {
    boardText = text;
    if (isDraft() || input.value === text) return;
    input.value = text;
    if (document.activeElement === input) input.select();
  }

  return { input, show };
}
