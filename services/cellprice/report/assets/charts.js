// A chart in a page: its legend, the values under the pointer, and zooming.
"use strict";

class Chart {
  static LEAST_DRAG = 8;
  static MOST_VALUES = 12;

  constructor(element) {
    const part = (tag, className) => Object.assign(document.createElement(tag), { className });
    this.legend = part("div", "legend");
    this.canvas = part("canvas", "");
    this.cursor = part("div", "cursor");
    this.tip = part("div", "tip");
    const area = part("div", "area");
    area.append(this.canvas, this.cursor, this.tip);
    this.slider = Object.assign(part("input", ""), { type: "range", value: 0, ariaLabel: "Time" });
    this.moment = part("output", "");
    this.frames = Object.assign(part("div", "frames"), { hidden: true });
    this.frames.append(this.slider, this.moment);
    this.slider.addEventListener("input", () => this.draw());
    element.append(this.legend, area, this.frames);
    element.chart = this;
    this.canvas.role = "img";
    this.reset();
    this.#leave();
    new ResizeObserver(() => this.draw()).observe(area);
    for (const medium of ["(prefers-color-scheme: dark)", "print"]) {
      matchMedia(medium).addEventListener("change", () => this.draw());
    }
    const on = (type, act) => this.canvas.addEventListener(type, act);
    on("pointerdown", (event) => this.#press(event));
    on("pointermove", (event) => this.#move(event));
    on("pointerup", (event) => this.#release(event));
    on("pointerleave", () => this.#leave());
    on("dblclick", () => this.#zoomTo(null));
  }

  /** Undo the zoom, and show every line again. */
  reset() {
    Object.assign(this, { zoom: null, hidden: new Set(), legendKey: null, pressedAt: null });
  }

  show(figure) {
    this.figure = figure;
    this.canvas.ariaLabel = `${figure.title}: ${figure.y.title} against ${figure.x.title}`;
    this.slider.max = (figure.frames?.length ?? 1) - 1;
    this.frames.hidden = this.slider.max === "0";
    this.frames.parentElement.classList.toggle("tall", Boolean(figure.frames));
    const listed = this.#traces().filter(({ legend }) => legend !== false);
    const key = JSON.stringify(listed.map(({ name, colour }) => [name, colour]));
    if (key !== this.legendKey) this.legend.replaceChildren(...listed.map((each) => this.#entry(each)));
    this.legendKey = key;
    this.draw();
  }

  draw() {
    if (!this.figure || !this.canvas.clientWidth) return;
    this.moment.value = this.slider.ariaValueText = this.figure.frames?.[this.slider.value].label ?? "";
    this.shown = this.#traces().filter(({ name, group }) => !this.hidden.has(group ?? name));
    this.scales = paint(this.canvas, this.figure, this.shown, this.zoom);
  }

  #traces() {
    return [...this.figure.traces, ...(this.figure.frames?.[this.slider.value].traces ?? [])];
  }

  #swatch({ colour, dash, width, low, symbol }) {
    const swatch = document.createElement("span");
    swatch.className = `swatch ${low ? "band" : width ? dash : "point"}`;
    swatch.style.color = colour;
    if (!width && !low) swatch.textContent = "●■▲◆▼⬟"[(symbol ?? 1) % 6];
    return swatch;
  }

  #entry(trace) {
    const [button, group] = [document.createElement("button"), trace.group ?? trace.name];
    button.append(this.#swatch(trace), trace.name);
    button.ariaPressed = !this.hidden.has(group);
    button.addEventListener("click", () => {
      if (!this.hidden.delete(group)) this.hidden.add(group);
      button.ariaPressed = !this.hidden.has(group);
      this.draw();
    });
    return button;
  }

  #zoomTo(range) {
    this.zoom = range;
    this.draw();
  }

  #press(event) {
    if (event.pointerType !== "mouse" || !this.scales) return; // a finger scrolls the page
    this.pressedAt = event.offsetX;
    this.canvas.setPointerCapture(event.pointerId);
  }

  #release(event) {
    const [from, to] = [this.pressedAt, event.offsetX];
    this.pressedAt = null;
    this.#leave();
    if (from === null || Math.abs(to - from) < Chart.LEAST_DRAG) return;
    this.#zoomTo([Math.min(from, to), Math.max(from, to)].map(this.scales.across.value));
  }

  #leave() {
    this.cursor.hidden = this.tip.hidden = true;
  }

  #move({ offsetX: x, offsetY: y }) {
    if (!this.scales) return;
    const from = this.pressedAt ?? x;
    const hasLabels = this.shown.some(({ labels }) => labels);
    const rows = hasLabels ? this.#nearestPoint(x, y) : this.#valuesAt(x);
    Object.assign(this.cursor.style, { left: `${Math.min(from, x)}px`, width: `${Math.abs(x - from)}px` });
    this.cursor.hidden = hasLabels && this.pressedAt === null;
    this.tip.hidden = !rows.length;
    this.tip.replaceChildren(
      ...rows.map((parts) => {
        const row = document.createElement("div");
        row.append(...parts);
        return row;
      }),
    );
    const onRight = x + 14 + this.tip.offsetWidth < this.canvas.clientWidth;
    this.tip.style.left = `${onRight ? x + 14 : Math.max(x - 14 - this.tip.offsetWidth, 0)}px`;
  }

  /** The place in a trace at which `distance` is least. */
  #nearest(trace, distance) {
    return trace.x.reduce((best, _, at) => (distance(at) < distance(best) ? at : best), 0);
  }

  #valuesAt(pixel) {
    const { across } = this.scales;
    const found = this.shown
      .filter((trace) => trace.x.length && !(trace.x.length === 2 && trace.dash !== "solid"))
      .map((trace) => [trace, this.#nearest(trace, (at) => Math.abs(across.pixel(trace.x[at]) - pixel))])
      .filter(([trace, at]) => trace.y[at] !== null);
    if (!found.length) return [];
    const [[first, place]] = found;
    const heading = this.figure.x.categories[first.x[place]] ?? Axes.write(first.x[place], 6);
    const rows = found.slice(0, Chart.MOST_VALUES).map(([trace, at]) => {
      const low = trace.low ? `${Axes.write(trace.low[at] ?? NaN)} to ` : "";
      const error = trace.error?.[at] ? ` ± ${Axes.write(trace.error[at], 2)}` : "";
      return [this.#swatch(trace), `${trace.name}: ${low}${Axes.write(trace.y[at])}${error}`];
    });
    return [[`${this.figure.x.title} ${heading}`], ...rows];
  }

  #nearestPoint(x, y) {
    const { across, up } = this.scales;
    const gap = (trace, at) => Math.hypot(across.pixel(trace.x[at]) - x, up.pixel(trace.y[at]) - y);
    const [[trace, at] = []] = this.shown
      .filter(({ labels }) => labels?.length)
      .map((each) => [each, this.#nearest(each, (place) => gap(each, place))])
      .sort((a, b) => gap(...a) - gap(...b));
    if (!trace || gap(trace, at) > 30) return [];
    const place = `${Axes.write(trace.x[at])}, ${Axes.write(trace.y[at] ?? NaN)}`;
    return [[this.#swatch(trace), trace.name], [trace.labels[at]], [place]];
  }
}
