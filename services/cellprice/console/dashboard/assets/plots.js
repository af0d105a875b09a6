// The live charts. Only those in sight are drawn, until the page is printed.

import { byId, html, rebuild, setText } from "./dom.js";

let cards = [];
let frozen = false;
let shownSelection;

const sight = new IntersectionObserver((entries) => {
  for (const entry of entries) {
    const card = cards.find(({ plot }) => plot === entry.target);
    if (card) card.visible = entry.isIntersecting;
  }
  drawDue();
});

function drawDue({ all = false } = {}) {
  for (const card of cards.filter(({ due, visible }) => due && (visible || all))) {
    card.chart.show(card.due);
    card.due = null;
  }
}

function makeCard(title) {
  const [caption, plot] = [html("p"), html("div", { class: "plot" })];
  const heading = html("figcaption", {}, html("h3", {}, title), caption);
  sight.observe(plot);
  return { caption, plot, chart: new Chart(plot), element: html("figure", { class: "card" }, heading, plot) };
}

/** Show figures. `selection` names what they are of: while it lasts, zoom and hidden lines stay. */
export function showFigures(figures, selection) {
  if (selection !== shownSelection) {
    freeze(false);
    cards.forEach(({ chart }) => chart.reset());
  }
  if (frozen) return;
  shownSelection = selection;
  rebuild(byId("charts"), figures.map(({ title }) => title), (titles) => {
    sight.disconnect();
    cards = titles.map(makeCard);
    return cards.map(({ element }) => element);
  });
  figures.forEach((figure, index) => {
    setText(cards[index].caption, figure.caption);
    cards[index].due = figure;
  });
  drawDue();
}

function freeze(on) {
  frozen = on;
  byId("freeze").setAttribute("aria-pressed", on);
}

addEventListener("beforeprint", () => drawDue({ all: true }));
byId("freeze").addEventListener("click", () => freeze(!frozen));
