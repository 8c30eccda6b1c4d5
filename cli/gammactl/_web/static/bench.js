// The bench page starts here. Its rows and points are built when the server says what the board is.

import { startChannels } from "./channels.js";
import { giveUp } from "./commands.js";
import { startCompare } from "./compare.js";
import { stayConnected } from "./connection.js";
import { startCurve } from "./curve.js";
import { byId } from "./dom.js";
import { startHistory } from "./history.js";
import { drawNotices } from "./notices.js";
import { startPreview } from "./preview.js";
import { startSettings } from "./settings.js";
import { onChange, store, takeLayout, takeView, update } from "./store.js";
import { startTables } from "./tables.js";
import { startToolbar } from "./toolbar.js";

function onMessage({ layout, view, history }) {
  if (layout) takeLayout(layout, view);
  if (view) takeView(view);
  if (history) update({ history });
}

function onLost(why) {
  giveUp();
  update({ lost: why });
  drawNotices(); // even if the board was never seen
}

for (const start of [startToolbar, startCurve, startChannels, startSettings, startPreview, startTables, startCompare, startHistory]) {
  start();
}
onChange(() => {
  drawNotices();
  byId("controls").hidden = false;
  byId("controls").disabled = byId("toolbar").disabled = Boolean(store.lost);
});
stayConnected("/api/live", { onMessage, onLost });
