// A row for each setting: a list of its choices, or a field.

import { isPending, send } from "./commands.js";
import { byId, element } from "./dom.js";
import { valueField } from "./field.js";
import { onChange, store } from "./store.js";

export function buildSettings() {
  byId("settings").append(...store.layout.settings.map(settingRow));
  byId("settings-card").hidden = store.layout.settings.length === 0;
}

function settingRow({ name, choices }, number) {
  const row = element("div", { class: "setting", "data-setting": name });
  const kind = `set ${name}`;
  const id = `setting-${number}`;
  const write = (value) => send("set", { values: { [name]: value } }, { beside: row, kind });
  const control = choices.length ? choiceList({ id }, choices, write) : valueField({ id }, write);
  const status = element("span", { class: "status" });
  const title = store.layout.chips.length > 1 ? name : name.split(".")[1];
  row.append(element("label", { for: id }, title), control.input, status);

  onChange(() => {
    row.dataset.status = store.view.setting_status[name];
    status.textContent = store.lost ? "not known" : row.dataset.status;
    if (!isPending(kind)) control.show(String(store.view.settings[name] ?? ""));
  });
  return row;
}

function choiceList(attributes, choices, onChoice) {
  const unknown = element("option", { value: "", disabled: "", hidden: "" }, "–");
  const input = element("select", attributes, unknown, ...choices.map((choice) => element("option", {}, choice)));
  input.addEventListener("change", () => onChoice(input.value));

  function show(text) {
    if (input.value !== text) input.value = text; // or a list that is open would lose its place
  }

  return { input, show };
}
