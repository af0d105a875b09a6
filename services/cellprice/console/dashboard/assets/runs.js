// Starting a run, and the list of earlier ones.

import { act, get, onSubmit, send } from "./api.js";
import { byId, clock, html, rebuild, setOptions, setText } from "./dom.js";
import { queryOf, select, selection } from "./selection.js";

const LIST_EVERY_MS = 15_000;

const form = byId("run-form");
const offer = byId("run-slower");
let runs = [];
let listed = { run: null, at: 0 };

function row(run, shown, overlay) {
  const button = (label, pressed, changes) => {
    const click = () => {
      select({ ...changes, window: null });
      scrollTo(0, 0);
    };
    const names = { id: `${label}-${run.id}`, "aria-label": `${label} ${run.id}` };
    return html("button", { ...names, "aria-pressed": pressed, click }, label);
  };
  const link = (label, file) =>
    html("a", { href: `api/${file}${queryOf({ run: run.id })}`, download: "" }, label);
  const isShown = shown ? shown === run.id : run.present;
  const isOverlay = overlay === run.id;
  const cells = [
    [run.id, run.present ? html("b", {}, "present run") : ""],
    [run.method, run.slower > 1 ? `slowed ${run.slower}×` : ""],
    [run.started ? new Date(run.started * 1000).toLocaleString() : "–"],
    [run.present ? "–" : clock(run.length_s)],
    [
      button("Show", isShown, { run: run.present ? null : run.id, overlay: null }),
      isShown ? "" : button("Overlay", isOverlay, { overlay: isOverlay ? null : run.id }),
    ],
    [link("Report", "report.html"), ...run.downloads.map((name) => link(`${name}.csv`, `${name}.csv`))],
  ];
  const cell = (parts) => html("td", {}, ...parts.filter(Boolean).map((part) => html("span", {}, part)));
  return html("tr", {}, ...cells.map(cell));
}

export function offerSlower(live, state, verdict) {
  const slower = state.slower_needed ?? (verdict.state === "machine_overloaded" ? 2 * state.slower : null);
  byId("overloaded").hidden = !live || !slower || ["holding", "recovered"].includes(verdict.state);
  offer.value = Math.min(slower, form.elements.slower.max);
  setText(offer, `Start again, ${offer.value}× slower`);
}

export async function showRuns(state) {
  form.elements.slower.placeholder = state.slower;
  setOptions(form.elements.method, state.methods.map((name) => [name, name]), state.method);
  const key = `${state.run} ${state.phase}`;
  if (listed.run !== key || Date.now() - listed.at > LIST_EVERY_MS) {
    runs = await get("api/runs");
    listed = { run: key, at: Date.now() };
  }
  const { run, overlay } = selection();
  rebuild(byId("run-list"), [runs, run, overlay], () => runs.map((each) => row(each, run, overlay)));
}

async function startRun(method, slower) {
  const state = await send("POST", "api/runs", { method, slower });
  select({ run: null, overlay: null, window: null });
  scrollTo(0, 0);
  return { text: `Started a run of ${state.method}.` };
}

onSubmit(form, () => startRun(form.elements.method.value, form.elements.slower.valueAsNumber || null));
offer.addEventListener("click", () => act(form, () => startRun(null, Number(offer.value))));
