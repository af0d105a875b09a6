// The table of phases, which grows with each fault and event.

import { byId, html, rebuild, setText } from "./dom.js";

export function showPhases({ columns, rows, states, footnote, text_columns }) {
  const look = (index) => (index < text_columns ? {} : { class: "number" });
  const heading = (text, index) => html("th", { scope: "col", ...look(index) }, text);
  const row = (cells, at) =>
    html("tr", { "data-state": states[at] }, ...cells.map((text, index) => html("td", look(index), text)));
  const box = byId("phase-box");
  const atEnd = box.scrollTop + box.clientHeight >= box.scrollHeight - 4;
  rebuild(byId("phase-columns"), columns, () => columns.map(heading));
  rebuild(byId("phase-rows"), rows, () => rows.map(row));
  setText(byId("phase-note"), footnote);
  if (atEnd) box.scrollTop = box.scrollHeight;
}
