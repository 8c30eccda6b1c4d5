// The bench page starts here. It is built when the server has said what the board is.

import { buildChannels } from "./channels.js";
import { giveUp } from "./commands.js";
import { buildCompare } from "./compare.js";
import { stayConnected } from "./connection.js";
import { buildCurve } from "./curve.js";
import { byId } from "./dom.js";
import { drawNotices } from "./notices.js";
import { buildSettings } from "./settings.js";
import { onChange, store, takeView, update } from "./store.js";
import { buildTables } from "./tables.js";
import { buildToolbar } from "./toolbar.js";

function build(layout) {
  store.layout = layout;
  buildToolbar();
  buildCurve();
  buildChannels();
  buildSettings();
  buildTables();
  buildCompare();
  byId("controls").hidden = false;
}

function onMessage({ layout, view }) {
  if (layout && !store.layout) build(layout);
  if (view) takeView(view);
  if (layout) update({ lost: null });
}

function onLost(why) {
  giveUp();
  update({ lost: why });
}

onChange(drawNotices);
onChange(() => (byId("controls").disabled = byId("toolbar").disabled = Boolean(store.lost)));
stayConnected("/api/live", { onMessage, onLost });
