// Draws the figures of an offline page.
"use strict";

{
  const figures = JSON.parse(document.getElementById("figures").textContent);
  document.querySelectorAll(".plot").forEach((plot, index) => new Chart(plot).show(figures[index]));
}
