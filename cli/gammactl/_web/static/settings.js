// A row for each setting: a list of its choices, or a field.

import { send } from "./commands.js";
import { byId, element } from "./dom.js";
import { valueField } from "./field.js";
import { onLayout, store } from "./store.js";

export function startSettings() {
  onLayout(() => {
    byId("settings").replaceChildren();
    byId("settings-card").hidden = store.layout.settings.length === 0;
    return store.layout.settings.map(addRow);
  });
}

function addRow({ name, choices }, number) {
  const row = element("div", { class: "setting", "data-setting": name });
  const id = `setting-${number}`;
  const write = (value) => send("set", { values: { [name]: value }, typed: true }, { beside: row });
  const control = choices.length ? choiceList({ id }, choices, write) : valueField({ id }, write);
  const status = element("span", { class: "status" });
  const title = store.layout.chips.length > 1 ? name : name.split(".")[1];
  row.append(element("label", { for: id }, title), control.input, status);
  byId("settings").append(row);

  return () => {
    row.dataset.status = store.view.setting_status[name];
    status.textContent = store.lost ? "not known" : row.dataset.status;
    control.show(String(store.view.settings[name] ?? ""));
  };
}

function choiceList(attributes, choices, onChoice) {
  const unknown = element("option", { value: "", disabled: "", hidden: "" }, "–");
  const input = element("select", attributes, unknown, ...choices.map((choice) => element("option", {}, choice)));
  input.addEventListener("change", () => onChoice(input.value));
  // In a closed list an arrow or a letter would choose at once, and a setting can ground every output.
  input.addEventListener("keydown", (event) => {
    if (/^(Arrow.*|Page.*|Home|End|\S)$/.test(event.key) && !(event.altKey || event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      if (event.key.startsWith("Arrow")) input.showPicker?.();
    }
  });

  function show(text) {
    if (input.value !== text) input.value = text; // or a list that is open would lose its place
  }

  return { input, show };
}
