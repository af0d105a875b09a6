// Paints a figure from report/style.py on a canvas, and gives the scales that it used.
"use strict";

const paint = (() => {
  const DASHES = { solid: [], dash: [7, 5], dot: [2, 3], dashdot: [7, 3, 2, 3] };
  const SYMBOLS = [[24, 0], [4, 0.125], [3, -0.25], [4, 0], [3, 0.25], [5, -0.25]]; // corners, turn
  const MARGIN = { top: 6, right: 14, bottom: 36 };
  const LABEL_ROWS = 3;

  /** What `act` does to the pen is undone, even if it fails. */
  function undoing(pen, act) {
    pen.save();
    try {
      return act();
    } finally {
      pen.restore();
    }
  }

  function* heights(traces, [first, last]) {
    for (const { x, y, low, error } of traces) {
      for (let at = 0; at < x.length; at += 1) {
        if (y[at] === null || x[at] < first || x[at] > last) continue;
        yield y[at] + (error?.[at] ?? 0);
        yield low?.[at] ?? y[at] - (error?.[at] ?? 0);
      }
    }
  }

  function ranges(figure, traces, zoom, aspect) {
    const count = figure.x.categories.length;
    const hasPoints = traces.some((trace) => "symbol" in trace);
    const across = Axes.span(figure.x, traces.flatMap((trace) => trace.x), hasPoints ? 0.05 : 0);
    const x = zoom ?? figure.x.range ?? (count ? [-0.5, count - 0.5] : across);
    const axis = { ...figure.y, zero: figure.y.zero || traces.some(({ bars }) => bars) };
    const y = (!zoom && figure.y.range) || Axes.span(axis, heights(traces, x), 0.08);
    if (!figure.square) return [x, y];
    const half = Math.max((x[1] - x[0]) / aspect, y[1] - y[0]) / 2;
    const around = ([low, high], reach) => [(low + high) / 2 - reach, (low + high) / 2 + reach];
    return [around(x, half * aspect), around(y, half)];
  }

  /** The stretches of a trace that have no gap, as lists of places. */
  function unbroken({ y, low }, log) {
    const runs = [[]];
    y.forEach((value, at) => {
      if (value !== null && low?.[at] !== null && !(log && value <= 0)) runs.at(-1).push(at);
      else if (runs.at(-1).length) runs.push([]);
    });
    return runs.filter((run) => run.length);
  }

  function symbol(pen, x, y, index, radius) {
    const [corners, turn] = SYMBOLS[index % SYMBOLS.length];
    const reach = radius * (corners > 5 ? 1 : 1.25);
    pen.beginPath();
    for (let corner = 0; corner < corners; corner += 1) {
      const angle = 2 * Math.PI * (turn + corner / corners);
      pen.lineTo(x + reach * Math.cos(angle), y + reach * Math.sin(angle));
    }
    pen.fill();
  }

  function paintTrace(pen, trace, across, up, log) {
    const x = (at) => across.pixel(trace.x[at]);
    pen.strokeStyle = pen.fillStyle = trace.colour;
    for (const run of unbroken(trace, log)) {
      pen.beginPath();
      run.forEach((at) => pen.lineTo(x(at), up.pixel(trace.y[at])));
      if (trace.low) {
        run.toReversed().forEach((at) => pen.lineTo(x(at), up.pixel(trace.low[at])));
        pen.globalAlpha = 0.22;
        pen.fill();
        pen.globalAlpha = 1;
      } else if (trace.width) {
        pen.lineWidth = trace.width;
        pen.setLineDash(DASHES[trace.dash]);
        pen.stroke();
        pen.setLineDash([]);
      }
      const isAlone = run.length === 1 && trace.width;
      for (const at of "symbol" in trace || trace.bars || isAlone ? run : []) {
        const [value, error] = [trace.y[at], trace.error?.[at]];
        const y = up.pixel(value);
        const half = 0.3 * (across.pixel(1) - across.pixel(0));
        if (trace.bars) pen.fillRect(x(at) - half, y, 2 * half, up.pixel(0) - y);
        else symbol(pen, x(at), y, trace.symbol ?? 0, trace.size ?? ("symbol" in trace ? 3.5 : 2));
        if (trace.noted) pen.fillText(trace.labels[at], x(at), y + (trace.symbol ? 12 : -12));
        if (error) pen.fillRect(x(at) - 0.6, up.pixel(value + error), 1.2, 2 * (y - up.pixel(value + error)));
      }
    }
  }

  function paintMarks(pen, marks, across, box, colours) {
    const freeFrom = Array(LABEL_ROWS).fill(box.left);
    for (const { start_s, end_s, label } of marks) {
      const [from, to] = [start_s, end_s].map(across.pixel);
      if (to < box.left || from > box.right) continue;
      pen.fillStyle = colours.muted;
      pen.globalAlpha = to - from < 1 ? 0.6 : 0.13;
      pen.fillRect(from, box.top, Math.max(to - from, 1), box.bottom - box.top);
      pen.globalAlpha = 1;
      const text = label.length > 28 ? `${label.slice(0, 27)}…` : label;
      const { width } = pen.measureText(text);
      const left = Math.min(Math.max(from, box.left) + 3, box.right - width);
      const row = freeFrom.findIndex((free) => free <= left);
      if (row < 0) continue;
      freeFrom[row] = left + width + 6;
      pen.fillText(text, left + width / 2, box.top + 7 + 12 * row);
    }
  }

  function paintAxes(pen, figure, { across, up, box }, yTicks, colours) {
    const count = Math.max(Math.floor((box.right - box.left) / 70), 2);
    const xTicks = Axes.ticks(figure.x, [across.low, across.high], count);
    pen.fillStyle = colours.grid;
    for (const [value] of xTicks) pen.fillRect(Math.round(across.pixel(value)), box.top, 1, box.bottom - box.top);
    for (const [value] of yTicks) pen.fillRect(box.left, Math.round(up.pixel(value)), box.right - box.left, 1);
    pen.fillStyle = colours.muted;
    const widest = (box.right - box.left) / xTicks.length;
    for (const [value, text] of xTicks) pen.fillText(text, across.pixel(value), box.bottom + 11, widest);
    pen.fillText(figure.x.title, (box.left + box.right) / 2, box.bottom + 27);
    undoing(pen, () => {
      pen.textAlign = "right";
      for (const [value, text] of yTicks) pen.fillText(text, box.left - 5, up.pixel(value));
      pen.textAlign = "center";
      pen.rotate(-Math.PI / 2);
      pen.fillText(figure.y.title, -(box.top + box.bottom) / 2, 9);
    });
  }

  function paintFigure(pen, figure, traces, zoom) {
    const { clientWidth: width, clientHeight: height } = pen.canvas;
    const look = getComputedStyle(pen.canvas);
    const colours = { muted: look.getPropertyValue("--muted"), grid: look.getPropertyValue("--grid") };
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: `11px ${look.fontFamily}`, textAlign: "center", textBaseline: "middle", lineJoin: "bevel" });

    const box = { left: 58, right: width - MARGIN.right, top: MARGIN.top, bottom: height - MARGIN.bottom };
    const [x, y] = ranges(figure, traces, zoom, (box.right - box.left) / (box.bottom - box.top));
    const yTicks = Axes.ticks(figure.y, y, Math.max(Math.floor((box.bottom - box.top) / 30), 2));
    box.left = Math.max(box.left, ...yTicks.map(([, text]) => pen.measureText(text).width + 25));
    const across = Axes.scale(figure.x, x, box.left, box.right);
    const up = Axes.scale(figure.y, y, box.bottom, box.top);
    paintAxes(pen, figure, { across, up, box }, yTicks, colours);
    pen.beginPath();
    pen.rect(box.left - 1, box.top - 5, box.right - box.left + 6, box.bottom - box.top + 10);
    pen.clip();
    paintMarks(pen, figure.marks, across, box, colours);
    for (const trace of traces) paintTrace(pen, trace, across, up, figure.y.log);
    return { across, up, box };
  }

  return (canvas, figure, traces, zoom) => {
    const [columns, rows] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.floor(size * devicePixelRatio));
    if (canvas.width !== columns || canvas.height !== rows) [canvas.width, canvas.height] = [columns, rows];
    const pen = canvas.getContext("2d");
    pen.clearRect(0, 0, columns, rows);
    return undoing(pen, () => paintFigure(pen, figure, traces, zoom));
  };
})();
