// The library's words, beside the control that they are about. There is one refusal at a time.

import { button, element } from "./dom.js";

// Where the library suggests an option, a button tries again with it.
const FIXES = [
  { option: "--jump", text: "Write it in one step", more: { jump: true } },
  { option: "--keep volts", text: "Keep the volts", more: { keep: "volts" } },
  { option: "--keep volts", text: "Keep the codes", more: { keep: "codes" } },
];

let shown = null;

export function showRefusal(control, message, retry) {
  clearRefusal();
  const fixes = retry ? FIXES.filter((fix) => message.includes(`add ${fix.option}`)) : [];
  shown = element(
    "div",
    { class: "refusal", role: "alert" },
    element("p", {}, message),
    ...fixes.map((fix) => button(fix.text, () => retry(fix.more))),
    button("✕", clearRefusal, { class: "quiet", "aria-label": "Dismiss" }),
  );
  control.after(shown);
}

export function clearRefusal() {
  shown?.remove();
  shown = null;
}
