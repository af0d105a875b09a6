// The network as a graph: each station's state, each link's round trip and faults.

import { byId, rebuild, setAttribute, setText, svg } from "./dom.js";
import { WIDTH, place } from "./placement.js";

const MOST_TAB_STOPS = 30; // beyond this the keyboard uses the form's list of links
const WELL = new Set(["running", "delivering", "finished"]);
const STARTING = new Set(["starting", "ready", "waiting"]);

const graph = byId("network");
let linkParts = new Map();
let nodeParts = new Map();

const cut = (text, length) => {
  const letters = [...text];
  return letters.length > length ? `${letters.slice(0, length - 1).join("")}…` : text;
};

const box = ({ x, y, width, height }, rx) =>
  svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx });

function makeLink(name, { path, label }, tabindex, choose) {
  const title = svg("title");
  const keydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    choose(name, true);
  };
  const group = svg(
    "g",
    { class: "link", role: "button", tabindex, click: () => choose(name), keydown },
    title,
    svg("path", { class: "hit", d: path }),
    svg("path", { class: "wire", d: path }),
  );
  if (!label) return { group, title };
  const roomy = label.height > 30;
  const delay = svg("text", { class: roomy ? "name" : "detail", x: label.x, y: label.y - 7 * roomy });
  const faults = roomy ? svg("text", { class: "detail", x: label.x, y: label.y + 8 }) : null;
  group.append(box(label, label.height / 2), delay, faults ?? "");
  return { group, title, delay, faults };
}

function makeNode(name, { x, y }, named, click) {
  const title = svg("title");
  const group = svg("g", { class: named ? "node" : "node dot", role: "img", click }, title);
  if (!named) {
    const dot = box({ x, y, width: 9, height: 9 }, 5);
    group.append(dot);
    return { group, title, dot };
  }
  const state = svg("text", { class: "detail", x, y: y + 8 });
  const label = svg("text", { class: "name", x, y: y - 7 }, cut(name, 8));
  group.append(box({ x, y, width: 64, height: 36 }, 8), label, state);
  return { group, title, state };
}

function build({ hub, members, links }, choose) {
  const { height, at, routes, named } = place(hub, members, links);
  const crowded = links.length > MOST_TAB_STOPS;
  graph.setAttribute("viewBox", `0 0 ${WIDTH} ${height}`);
  graph.classList.toggle("crowded", crowded);
  linkParts = new Map(
    links.map(({ name }, index) => [name, makeLink(name, routes[index], crowded ? -1 : 0, choose)]),
  );
  nodeParts = new Map(
    members.map((name) => {
      const click = () => linkParts.has(name) && choose(name);
      return [name, makeNode(name, at.get(name), named || name === hub, click)];
    }),
  );
  return [...linkParts.values(), ...nodeParts.values()].map(({ group }) => group);
}

function delayText({ round_trip_ms: delay, lost }) {
  if (lost || delay === null) return "no reply";
  return delay >= 1000 ? `${(delay / 1000).toFixed(1)} s` : `${delay.toFixed(delay < 10 ? 1 : 0)} ms`;
}

function showLink(link, faults) {
  const { group, title, delay, faults: faultLabel } = linkParts.get(link.name);
  const cutOff = link.lost || faults.some(({ fault }) => fault.type === "partition");
  const listed = faults.map(({ description }) => description).join("; ") || "no faults";
  setAttribute(group, "data-health", cutOff ? "down" : faults.length ? "impaired" : "well");
  setText(title, `Link ${link.name}: ${delayText(link)}, ${listed}`);
  if (delay) setText(delay, delayText(link));
  const kinds = faults.map(({ fault }) => fault.preset ?? fault.type).join(" + ");
  if (faultLabel) setText(faultLabel, cut(kinds, 20) || "round trip");
}

function showNode(name, state) {
  const { group, title, state: label, dot } = nodeParts.get(name);
  const health = WELL.has(state) ? "well" : STARTING.has(state) ? "impaired" : "down";
  setAttribute(group, "data-health", health);
  setText(title, `${name}: ${state}`);
  if (label) setText(label, state);
  if (dot) setAttribute(dot, "rx", health === "well" ? 5 : 0);
}

/** `stations` is null for a run that is over. `choose(link, byKeyboard)` hears of a click. */
export function showNetwork(network, stations, faults, choose) {
  const links = network.links.map(({ name, dialer, listener }) => ({ name, dialer, listener }));
  const shape = { hub: network.hub, members: network.members, links };
  rebuild(graph, shape, () => build(shape, choose));
  graph.classList.toggle("editable", stations !== null);
  const active = faults.filter((each) => each.active);
  for (const link of network.links) {
    showLink(link, active.filter((each) => each.links.includes(link.name)));
  }
  const states = new Map(
    Object.values(stations ?? {}).flatMap(({ members, state }) => members.map((name) => [name, state])),
  );
  for (const name of network.members) {
    const state = states.get(name) ?? "finished";
    const lost = WELL.has(state) && network.lost.includes(name);
    showNode(name, network.left.includes(name) ? "inactive" : lost ? "lost" : state);
  }
  const dots = [...nodeParts.values()].some(({ dot }) => dot);
  const key = dots ? "Dots are running, squares are not; dashed links have faults. " : "";
  const use = stations ? "Click a link to add a fault to it." : "As it was at the end of the run.";
  setText(byId("network-help"), key + use);
}

export function markChosen(chosen) {
  for (const [name, { group }] of linkParts) setAttribute(group, "aria-pressed", name === chosen);
}
