// A table that is being looked at, from a file or the history: what it would change, and the buttons that use it.

import { send } from "./commands.js";
import { request } from "./connection.js";
import { byId, element } from "./dom.js";
import { clearRefusal, showRefusal } from "./refusal.js";
import { onChange, onLayout, outputNamed, store, update, voltsOf } from "./store.js";

const NO_ANSWER = { error: "The server did not answer, or the file could not be read. Load it again." };

let source = null;
let readings = 0; // so that a slow answer about an earlier table is dropped

export function startPreview() {
  byId("preview-close").addEventListener("click", closePreview);
  const sendTable = (verb, more) => {
    const body = { values: store.previewed, codes: true, title: source.title, ...more };
    send(verb, body, { beside: byId("preview-actions"), onDone: closePreview });
  };
  byId("preview-apply").addEventListener("click", () => sendTable("apply"));
  for (const slot of ["A", "B"]) byId(`preview-hold-${slot}`).addEventListener("click", () => sendTable("hold", { slot }));
  onChange(drawChanges);
  onLayout(() => void (source && readPreview())); // its codes were for the old board file
}

/** It has a `title`, the id of its `options`, the `verb` on its button, and a `request` function: a path and a body. */
export async function openPreview(newSource) {
  source = newSource;
  byId("preview-title").textContent = source.title;
  byId("preview-apply").textContent = source.verb;
  for (const id of ["file-options", "entry-options"]) byId(id).hidden = id !== source.options;
  byId("preview").hidden = false;
  await readPreview();
  byId("preview").scrollIntoView({ block: "nearest" });
}

function closePreview() {
  readings++;
  source = null;
  byId("preview").hidden = true;
  update({ previewed: null });
}

/** `more` has the answer to a refusal of the last reading. */
export async function readPreview(more = {}) {
  const reading = ++readings;
  clearRefusal();
  update({ previewed: null });
  const { path, query, body } = source.request();
  const answer = await request(`${path}?${new URLSearchParams({ ...query, ...more })}`, { method: "POST", body })
    .then((reply) => reply.json())
    .catch(() => NO_ANSWER);
  if (reading !== readings) return;
  byId("preview-notes").replaceChildren(...(answer.notes ?? []).map((note) => element("li", {}, note)));
  if (answer.choice) source.offer?.(answer.choice);
  if (answer.error) showRefusal(byId("preview-notes"), answer.error, answer.answers, readPreview);
  else update({ previewed: answer.values });
}

/** Against the board as it is now, which another tab may have changed since the file was read. */
function drawChanges() {
  byId("preview-actions").hidden = !store.previewed;
  const values = Object.entries(store.previewed ?? {});
  const rows = values.map(([name, value]) => changeOf(name, value)).filter(Boolean);
  byId("preview-table").hidden = rows.length === 0;
  byId("preview-changes").replaceChildren(
    ...rows.map((cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell)))),
  );
  byId("preview-summary").textContent = `${rows.length} of ${values.length} would change. Nothing has been sent.`;
}

function changeOf(name, value) {
  const output = outputNamed(name);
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
