// A text field for a value of the board. Enter or Tab sends what was typed; Escape, or leaving it, does not.

import { element } from "./dom.js";

export function valueField(attributes, onEntry) {
  const plain = { type: "text", autocomplete: "off", spellcheck: "false", enterkeyhint: "send", placeholder: "–" };
  const input = element("input", { ...plain, ...attributes });
  let boardText = "";

  const isDraft = () => input.classList.contains("draft");

  function dropDraft() {
    input.classList.remove("draft");
    input.value = boardText;
  }

  input.addEventListener("input", () => input.classList.add("draft"));
  input.addEventListener("focus", () => input.select());
  input.addEventListener("blur", dropDraft);
  input.addEventListener("keydown", (event) => {
    if (event.isComposing || !["Enter", "Tab", "Escape"].includes(event.key)) return;
    const typed = input.value.trim();
    if (event.key !== "Escape" && isDraft() && typed) onEntry(typed);
    dropDraft();
    input.select();
  });

  function show(text) {
    boardText = text;
    if (isDraft() || input.value === text) return;
    input.value = text;
    if (document.activeElement === input) input.select();
  }

  return { input, show };
}
