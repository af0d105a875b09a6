// Adding, listing and clearing faults.

import { act, get, onSubmit, quoted, send } from "./api.js";
import { byId, html, rebuild, setOptions, setText } from "./dom.js";
import { markChosen } from "./network.js";

const form = byId("fault-form");
const field = form.elements;
let listed = [];

let kinds = []; // from the console: each kind of fault, with the inputs of its keys

const inputName = (type, key) => `${type}.${key}`;

function makeInput(type, { key, label, required, choices, value }) {
  const name = inputName(type, key);
  const input = choices
    ? html("select", { name }, ...choices.map(([choice, words]) => new Option(words, choice)))
    : html("input", { name, type: "number", min: 0, step: "any" });
  Object.assign(input, { required, value: value ?? "" });
  return html("label", {}, label, input);
}

function buildForm() {
  for (const [index, { type, title, help, inputs }] of kinds.entries()) {
    const radio = html("input", { type: "radio", name: "kind", value: type });
    radio.checked = index === 0;
    const words = title[0].toUpperCase() + title.slice(1);
    byId("fault-types").append(html("label", {}, radio, html("span", {}, words)));
    const fields = html("div", { class: "fields" }, ...inputs.map((each) => makeInput(type, each)));
    byId("fault-settings").append(
      html("fieldset", { "data-kind": type }, html("p", { class: "help" }, help), fields),
    );
  }
}

const chosenKind = () => kinds.find(({ type }) => type === field.kind.value);

function settings({ type, inputs }) {
  const given = inputs.map(({ key, choices, scale, suffix }) => {
    const input = field[inputName(type, key)];
    if (choices || input.value === "") return [key, input.value || undefined];
    const number = Number((input.valueAsNumber * scale).toPrecision(12));
    return [key, suffix ? `${number}${suffix}` : number];
  });
  return Object.fromEntries(given);
}

function showChoice() {
  const link = field.link.value;
  for (const group of form.querySelectorAll("[data-kind]")) {
    group.hidden = group.disabled = group.dataset.kind !== field.kind.value;
  }
  setText(byId("faults-title"), link ? `Break link ${link}` : "Break every link");
  setText(byId("add-fault"), `Add ${chosenKind().title}`);
  setText(byId("clear-faults"), link ? "Clear this link" : "Clear all faults");
  byId("clear-faults").disabled = !listed.some(({ links }) => !link || links.includes(link));
  markChosen(link);
}

export function chooseLink(name, byKeyboard) {
  if (byId("faults").hidden) return;
  field.link.value = name;
  if (!kinds.length) return; // the choice is shown once the form has loaded
  showChoice();
  byId("faults").scrollIntoView({ block: "nearest" });
  if (byKeyboard) form.querySelector("[name=kind]:checked").focus();
}

function clear(path, words) {
  act(form, async () => {
    await send("DELETE", `api/faults${path}`);
    field.link.focus({ preventScroll: true }); // the button that was pressed goes away
    return { text: "Cleared, as by", command: `cellprice fault clear ${words}`.trim() };
  });
}

function faultItem({ id, description, command, when }) {
  const click = () => clear(`/${id}`, id);
  return html(
    "li",
    {},
    html("span", {}, html("b", {}, description), " ", html("span", { class: "muted" }, when)),
    html("button", { id: `clear-${id}`, "aria-label": `Clear ${description}`, click }, "Clear"),
    html("code", {}, command),
  );
}

export async function showFaults(faults, links, timeS) {
  listed = faults.filter(({ active, start_s }) => active || start_s > timeS);
  const items = listed.map(({ id, description, command, active, start_s, end_s }) => {
    const from = active ? "" : `from ${start_s.toFixed(0)} s `;
    return { id, description, command, when: from + (end_s ? `until ${end_s.toFixed(0)} s` : "") };
  });
  rebuild(byId("fault-list"), items, () => items.map(faultItem));
  setOptions(field.link, [["", "every link"], ...links.map(({ name }) => [name, name])]);
  if (!kinds.length) {
    kinds = await get("api/fault-forms");
    buildForm();
  }
  showChoice();
}

form.addEventListener("change", showChoice);
byId("clear-faults").addEventListener("click", () => {
  const link = field.link.value;
  if (link) clear(`?cell=${encodeURIComponent(link)}`, `--cell ${quoted(link)}`);
  else clear("", "");
});
onSubmit(form, async () => {
  await send("POST", "api/faults", {
    type: field.kind.value,
    cells: field.link.value ? [field.link.value] : undefined,
    direction: field.direction.value,
    duration: field.seconds.value ? `${field.seconds.valueAsNumber}s` : undefined,
    ...settings(chosenKind()),
  });
  return { text: "" }; // the list below shows it, with its command
});
