// Asks the console for the present state a few times a second, and shows it.

import { Refusal, get } from "./api.js";
import { byId, clock, html, rebuild, setAttribute, setText } from "./dom.js";
import { chooseLink, showFaults } from "./faults.js";
import { showMargins } from "./margins.js";
import { showNetwork } from "./network.js";
import { showPhases } from "./phases.js";
import { showFigures } from "./plots.js";
import { offerSlower, showRuns } from "./runs.js";
import { queryOf, select, selection } from "./selection.js";

const CHARTS_EVERY_MS = 440;
const STATE_EVERY_MS = 1000;

function showHeader(state, view, chosen) {
  const phase = view.present ? state.phase : "finished";
  const total = view.present && state.duration_s ? ` of ${clock(state.duration_s)}` : "";
  const progress = {
    waiting: `waiting for ${state.waiting_for.join(", ") || "the start"}`,
    running: `running, ${clock(state.time_s)}${total}`,
    finished: `finished after ${clock(view.length_s)}`,
  };
  const clockWords = view.simulated ? "simulated, " : view.slower > 1 ? `slowed ${view.slower}×, ` : "";
  setText(byId("run-name"), view.name);
  setText(byId("run-status"), `method ${view.method} · ${clockWords}${progress[phase]}`);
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

function showMistakes({ problems, stations, record_error }) {
  const failed = Object.entries(stations).filter(([, { error }]) => error);
  const texts = [...problems, ...failed.map(([name, { error }]) => `${name}: ${error}`)];
  if (record_error) texts.push(`The record cannot be written: ${record_error}`);
  rebuild(byId("problems"), texts, () => texts.map((text) => html("p", { class: "notice" }, text)));
}

async function refresh() {
  const chosen = selection();
  showChoice(chosen);
  const query = queryOf({ run: chosen.run });
  const [state, faults, view] = await Promise.all(["state", "api/faults", `api/view${query}`].map(get));
  const live = view.present && state.phase !== "finished";
  showHeader(state, view, chosen);
  showMistakes(state);
  showVerdict(view);
  offerSlower(live, state, view.verdict);
  showPhases(view.phases);
  showNetwork(view.network, live ? state.stations : null, live ? faults : [], chooseLink);
  showMargins(view.margins);
  byId("faults").hidden = !live;
  byId("margins").hidden = !live || !view.margins.length;
  await Promise.all([showFaults(faults, view.network.links, state.time_s), showRuns(state)]);
}

async function refreshCharts() {
  const { run, overlay, window } = selection();
  const query = queryOf({ run, overlay, window_s: window === "all" ? null : window });
  const { id, figures } = await get(`api/charts${query}`);
  showFigures(figures, `${id}${query}`);
}

const problems = new Map();

function showProblem(source, error) {
  const first = [...problems.set(source, error).values()].find(Boolean);
  byId("offline").hidden = !first;
  document.body.classList.toggle("stale", Boolean(first));
  setText(byId("offline"), first?.message ?? "");
}

/** Call `update` every `periodMs` while the page is in sight, and at once after a change. */
async function keep(update, periodMs) {
  let wake = () => {};
  addEventListener("refresh", () => wake());
  addEventListener("popstate", () => wake());
  document.addEventListener("visibilitychange", () => wake());
  for (;;) {
    const woken = new Promise((resolve) => (wake = resolve));
    const began = performance.now();
    if (!document.hidden) {
      try {
        await update();
        showProblem(update, null);
      } catch (error) {
        if (error instanceof Refusal) showProblem(update, error);
        else reportError(error);
      }
    }
    setTimeout(wake, Math.max(periodMs - (performance.now() - began), periodMs / 4));
    await woken;
  }
}

byId("window").addEventListener("change", (event) => select({ window: event.target.value }));
byId("back-to-live").addEventListener("click", () => select({ run: null, overlay: null, window: null }));
keep(refreshCharts, CHARTS_EVERY_MS);
keep(refresh, STATE_EVERY_MS);
