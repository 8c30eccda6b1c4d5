// Loading a table from a file, and saving the board's own.

import { request } from "./connection.js";
import { byId, element } from "./dom.js";
import { openPreview, readPreview } from "./preview.js";
import { clearRefusal, showRefusal } from "./refusal.js";

const FILE_NAMES = { csv: "table.csv", json: "table.json", h: "el_gamma_table.h" };

let plainOptions = null;

export function startTables() {
  plainOptions = byId("file-options").cloneNode(true);
  byId("load").addEventListener("click", () => byId("file").click());
  byId("file").addEventListener("change", openFile);
  byId("save").addEventListener("click", save);
  byId("file-options").addEventListener("change", () => readPreview());
  byId("file-options").addEventListener("submit", (event) => event.preventDefault());
}

function openFile() {
  const [file] = byId("file").files;
  if (!file) return;
  byId("file").value = ""; // or choosing the same file again would do nothing
  byId("file-options").replaceChildren(...plainOptions.cloneNode(true).children);
  const query = () => ({ name: file.name, ...Object.fromEntries(new FormData(byId("file-options"))) });
  const request = () => ({ path: "/api/read-table", query: query(), body: file });
  openPreview({ title: file.name, options: "file-options", verb: "Apply", request, offer });
}

/** The file can be read in several ways, so that option's field becomes a list of them. */
function offer({ option, choices }) {
  const field = byId("file-options").elements[option];
  if (!field || choices.length === 0) return;
  const entries = choices.map((choice) => element("option", { value: choice }, choice));
  const list = element("select", { name: option }, element("option", { value: "" }, "choose…"), ...entries);
  field.replaceWith(list);
  list.focus();
}

async function save() {
  const beside = byId("table-buttons");
  const form = byId("save-form").value;
  clearRefusal();
  const reply = await request(`/api/table?form=${form}`).catch(() => null);
  if (!reply?.ok) return showRefusal(beside, reply ? (await reply.json()).error : "The server did not answer.");
  const href = URL.createObjectURL(await reply.blob());
  element("a", { href, download: FILE_NAMES[form] }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
  const warnings = JSON.parse(reply.headers.get("Table-Warnings"));
  if (warnings.length) showRefusal(beside, `It is saved, but: ${warnings.join(". ")}.`);
}
