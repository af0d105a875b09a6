// Asks the console for the present state a few times a second, and shows it.

import { Refusal, get } from "./api.js";
import { byId, clock, html, rebuild, setAttribute, setText } from "./dom.js";
import { chooseLink, showFaults } from "./faults.js";
import { showMargins } from "./margins.js";
import { showNetwork } from "./network.js";
import { showPhases } from "./phases.js";
import { showFigures } from "./plots.js";
import { showRuns } from "./runs.js";
import { queryOf, select, selection } from "./selection.js";

const POLL_MS = 400;

function showHeader(state, view, chosen) {
  const phase = view.present ? state.phase : "finished";
  const total = view.present && state.duration_s ? ` of ${clock(state.duration_s)}` : "";
  const progress = {
    waiting: `waiting for ${state.waiting_for.join(", ") || "the start"}`,
    running: `running, ${clock(state.time_s)}${total}`,
    finished: `finished after ${clock(view.length_s)}`,
  };
  setText(byId("run-name"), view.name);
  setText(byId("run-status"), `method ${view.method} · ${view.simulated ? "simulated, " : ""}${progress[phase]}`);
  const query = queryOf({ run: chosen.run });
  setAttribute(byId("download-report"), "href", `api/report.html${query}`);
  for (const link of document.querySelectorAll("[data-table]")) {
    setAttribute(link, "href", `api/${link.dataset.table}.csv${query}`);
    link.hidden = !view.downloads.includes(link.dataset.table);
  }
}

function showChoice({ run, overlay, window }) {
  const shown = run ? `the earlier run ${run}` : "the present run";
  byId("not-live").hidden = !run && !overlay;
  setText(byId("not-live-text"), `Showing ${shown}${overlay ? `, overlaid with ${overlay}` : ""}.`);
  setText(byId("back-to-live"), run ? "Back to the present run" : "Remove the overlay");
  byId("window").querySelector(`[value="${window}"]`).checked = true;
}

function showVerdict({ name, verdict, tiles, tiles_caption }) {
  const words = verdict.state.replaceAll("_", " ");
  document.title = `${words} · ${name} · cellprice`;
  setAttribute(byId("verdict"), "data-state", verdict.state);
  setText(byId("verdict-state"), words);
  setText(byId("verdict-headline"), verdict.headline);
  rebuild(byId("verdict-notes"), verdict.notes, (notes) => notes.map((note) => html("li", {}, note)));
  const tile = ({ label, value, detail }) =>
    html("div", { class: "card" }, html("dt", {}, label), html("dd", { class: "value" }, value), html("dd", {}, detail));
  setText(byId("tiles-caption"), tiles_caption);
  rebuild(byId("tiles"), tiles, () => tiles.map(tile));
}

async function refresh() {
  const chosen = selection();
  showChoice(chosen);
  const windowS = chosen.window === "all" ? null : chosen.window;
  const query = queryOf({ run: chosen.run, overlay: chosen.overlay, window_s: windowS });
  const [state, faults, view] = await Promise.all(["state", "api/faults", `api/view${query}`].map(get));
  const live = view.present && state.phase !== "finished";
  showHeader(state, view, chosen);
  showVerdict(view);
  showPhases(view.phases);
  showNetwork(view.network, live ? state.stations : null, live ? faults : [], chooseLink);
  showFigures(view.figures, `${view.id}${query}`);
  showMargins(view.margins);
  byId("faults").hidden = !live;
  byId("margins").hidden = !live || !view.margins.length;
  await Promise.all([showFaults(faults, view.network.links, state.time_s), showRuns(state)]);
}

function showProblem(error) {
  byId("offline").hidden = !error;
  document.body.classList.toggle("stale", Boolean(error));
  setText(byId("offline"), error?.message ?? "");
}

let wake = () => {};
addEventListener("refresh", () => wake());
addEventListener("popstate", () => wake());
document.addEventListener("visibilitychange", () => wake());
byId("window").addEventListener("change", (event) => select({ window: event.target.value }));
byId("back-to-live").addEventListener("click", () => select({ run: null, overlay: null, window: null }));

for (;;) {
  const woken = new Promise((resolve) => (wake = resolve));
  const began = performance.now();
  if (!document.hidden) {
    try {
      await refresh();
      showProblem(null);
    } catch (error) {
      if (error instanceof Refusal) showProblem(error);
      else reportError(error);
    }
  }
  setTimeout(wake, Math.max(POLL_MS - (performance.now() - began), POLL_MS / 2));
  await woken;
}
