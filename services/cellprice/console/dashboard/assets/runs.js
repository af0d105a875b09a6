// Starting a run, and the list of earlier ones.

import { get, onSubmit, send } from "./api.js";
import { byId, clock, html, rebuild, setOptions } from "./dom.js";
import { queryOf, select, selection } from "./selection.js";

const LIST_EVERY_MS = 15_000;

const form = byId("run-form");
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
    [run.method],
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

export async function showRuns(state) {
  setOptions(form.elements.method, state.methods.map((name) => [name, name]), state.method);
  const key = `${state.run} ${state.phase}`;
  if (listed.run !== key || Date.now() - listed.at > LIST_EVERY_MS) {
    runs = await get("api/runs");
    listed = { run: key, at: Date.now() };
  }
  const { run, overlay } = selection();
  rebuild(byId("run-list"), [runs, run, overlay], () => runs.map((each) => row(each, run, overlay)));
}

onSubmit(form, async () => {
  const method = form.elements.method.value;
  await send("POST", "api/runs", { method });
  select({ run: null, overlay: null, window: null });
  scrollTo(0, 0);
  return { text: `Started a run of ${method}.` };
});
