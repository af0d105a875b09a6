// The axes of a chart: what they span, where their ticks go, and how numbers are written.
"use strict";

const Axes = (() => {
  function write(value, digits = 4) {
    const size = Math.abs(value);
    if (size >= 1e9 || (size > 0 && size < 1e-4)) {
      return value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
    }
    const rounded = Number(value.toPrecision(Math.max(digits, Math.ceil(Math.log10(size || 1)))));
    return String(rounded).replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
  }

  /** The span of some values, widened by `room` of it at both ends. */
  function span({ log, zero }, values, room) {
    let [low, high] = [zero ? 0 : Infinity, zero ? 0 : -Infinity];
    for (const value of values) {
      if (log && value <= 0) continue;
      if (value < low) low = value;
      if (value > high) high = value;
    }
    if (low > high) return log ? [1, 10] : [0, 1];
    if (log) {
      const factor = (high / low) ** room * (high > low ? 1 : 2);
      return [low / factor, high * factor];
    }
    const isFlat = high - low <= 1e-9 * Math.abs(high);
    const extra = isFlat ? Math.abs(high) * 0.1 || 1 : (high - low) * room;
    return [low >= 0 ? Math.max(low - extra, 0) : low - extra, high + extra];
  }

  /** From values to pixels between `from` and `to`, and back. */
  function scale({ log }, [low, high], from, to) {
    const [bend, unbend] = log ? [Math.log10, (power) => 10 ** power] : [Number, Number];
    const [start, perUnit] = [bend(low), (to - from) / (bend(high) - bend(low))];
    return {
      low,
      high,
      pixel: (value) => from + (bend(value) - start) * perUnit,
      value: (pixel) => unbend(start + (pixel - from) / perUnit),
    };
  }

  /** About `count` round values in the range, each with its text. */
  function ticks({ log, categories }, [low, high], count) {
    if (categories?.length) {
      const every = Math.ceil(categories.length / count);
      return categories.map((text, place) => [place, text]).filter(([place]) => place % every === 0);
    }
    const decades = log && high > 20 * low;
    const [first, last] = decades ? [Math.log10(low), Math.log10(high)] : [low, high];
    const unit = 10 ** Math.floor(Math.log10((last - first) / count));
    const round = [1, 2, 5, 10].map((each) => each * unit).find((each) => each * count >= last - first);
    const step = decades ? Math.max(round, 1) : round;
    const found = [];
    for (let at = Math.ceil(first / step - 1e-9); at * step <= last + step * 1e-9; at += 1) {
      const value = decades ? 10 ** (at * step) : at * step + 0;
      if (found.push([value, write(value, 9)]) > 2 * count) break;
    }
    return found;
  }

  return { write, span, scale, ticks };
})();
