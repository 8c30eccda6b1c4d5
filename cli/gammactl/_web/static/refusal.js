// The server's refusals and questions. Each of their `answers` has a `label`, and `more` keys to try again with.

import { button, byId, element } from "./dom.js";

let shown = null;

/** Beside the control that it is about. There is one refusal at a time. */
export function showRefusal(control, message, answers = [], retry = null) {
  clearRefusal();
  shown = element(
    "div",
    { class: "refusal", role: "alert" },
    element("p", {}, message),
    ...answers.map(({ label, more }) => button(label, () => retry(more))),
    button("✕", clearRefusal, { class: "quiet", "aria-label": "Dismiss" }),
  );
  (control.isConnected ? control : byId("top")).after(shown);
  shown.scrollIntoView({ block: "nearest" });
}

export function clearRefusal() {
  shown?.remove();
  shown = null;
}

/** Cancel has the focus, so that a second Enter agrees to nothing. */
export function ask(question, answers, retry) {
  const dialog = byId("question");
  byId("question-text").textContent = question;
  byId("question-answers").replaceChildren(
    button("Cancel", () => {}, { autofocus: "" }),
    ...answers.map(({ label, more }) => button(label, () => retry(more), { class: "primary" })),
  );
  if (!dialog.open) dialog.showModal();
}
