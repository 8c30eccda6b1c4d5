// Loading a table, seeing what it would change, and applying it. And saving the board's own.

import { send } from "./commands.js";
import { request } from "./connection.js";
import { byId, element } from "./dom.js";
import { clearRefusal, showRefusal } from "./refusal.js";
import { onChange, store, update, voltsOf } from "./store.js";

const NO_ANSWER = { error: "The server did not answer, or the file could not be read. Load it again." };

const TYPED_OPTIONS = ["sheet", "column", "channels"];

let file = null;
let readings = 0; // so that a slow answer about an earlier file is dropped

export function buildTables() {
  byId("load").addEventListener("click", () => byId("file").click());
  byId("file").addEventListener("change", openPreview);
  byId("save").addEventListener("click", save);
  byId("preview-close").addEventListener("click", closePreview);
  for (const option of [...TYPED_OPTIONS, "codes"]) byId(`preview-${option}`).addEventListener("change", readFile);

  const sendTable = (verb, more) =>
    send(verb, { values: store.loaded, codes: true, ...more }, { beside: byId("preview-actions"), onDone: closePreview });
  byId("preview-apply").addEventListener("click", () => sendTable("apply"));
  for (const slot of ["A", "B"]) {
    byId(`preview-hold-${slot}`).addEventListener("click", () => sendTable("hold", { slot, title: file.name }));
  }
  onChange(drawChanges);
}

async function openPreview() {
  if (byId("file").files.length === 0) return;
  [file] = byId("file").files;
  byId("file").value = ""; // or choosing the same file again would do nothing
  for (const option of TYPED_OPTIONS) byId(`preview-${option}`).value = "";
  byId("preview-codes").checked = false;
  byId("preview-title").textContent = file.name;
  byId("preview").hidden = false;
  await readFile();
  byId("preview").scrollIntoView({ block: "nearest" });
}

function closePreview() {
  readings++;
  byId("preview").hidden = true;
  update({ loaded: null });
}

async function readFile() {
  const reading = ++readings;
  clearRefusal();
  update({ loaded: null });
  const options = new URLSearchParams({ name: file.name, codes: byId("preview-codes").checked });
  for (const option of TYPED_OPTIONS) options.set(option, byId(`preview-${option}`).value.trim());
  const answer = await request(`/api/read-table?${options}`, { method: "POST", body: file })
    .then((reply) => reply.json())
    .catch(() => NO_ANSWER);
  if (reading !== readings) return;
  byId("preview-notes").replaceChildren(...(answer.notes ?? []).map((note) => element("li", {}, note)));
  if (answer.error) showRefusal(byId("preview-notes"), answer.error);
  else update({ loaded: answer.values });
}

/** Against the board as it is now, which another tab may have changed since the file was read. */
function drawChanges() {
  byId("preview-actions").hidden = !store.loaded;
  const values = Object.entries(store.loaded ?? {});
  const rows = values.map(([name, value]) => changeOf(name, value)).filter(Boolean);
  byId("preview-table").hidden = rows.length === 0;
  byId("preview-changes").replaceChildren(
    ...rows.map((cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell)))),
  );
  byId("preview-summary").textContent = `${rows.length} of ${values.length} would change. Nothing has been sent.`;
}

function changeOf(name, value) {
  const output = store.layout.channels.find((one) => one.name === name);
  if (!output) {
    const now = store.view.settings[name];
    return now === value ? null : [name, String(now ?? "–"), String(value), "", ""];
  }
  const { code, volts, status } = store.channels.get(name);
  if (code === value && status === "written") return null;
  const after = voltsOf(output, value);
  const cells = [output.title, "–", `${after.toFixed(3)} V`, "", String(value)];
  if (status === "unknown") return cells;
  cells[1] = `${volts.toFixed(3)} V${status === "written" ? "" : " (unconfirmed)"}`;
  cells[3] = `${after < volts ? "−" : "+"}${Math.abs(after - volts).toFixed(3)} V`;
  return cells;
}

async function save() {
  const beside = byId("table-buttons");
  clearRefusal();
  const reply = await request("/api/table").catch(() => null);
  if (!reply?.ok) return showRefusal(beside, reply ? (await reply.json()).error : "The server did not answer.");
  const href = URL.createObjectURL(await reply.blob());
  element("a", { href, download: "table.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
  if (store.view.channels.some((channel) => channel.status === "unconfirmed")) {
    showRefusal(beside, "The table is saved, but it has unconfirmed values.");
  }
}
