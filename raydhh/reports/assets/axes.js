// Numbers as text, scales with their ticks, and the frame of a plot on a canvas.

const FONT = "12px system-ui, sans-serif", SOFT = "#566270", GRID = "#e8ecf0";
const MOST_LABELLED_LEVELS = 14;

function short(value, digits = 6) {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "" : String(value);
  const rounded = Number(value.toPrecision(clamp(digits, 1, 17))), size = Math.abs(rounded);
  return size && (size < 1e-4 || size >= 1e7) ? rounded.toExponential().replace("e+", "e") : String(rounded);
}

const clipped = (text, most) => text.length > most ? `${text.slice(0, most - 1)}…` : text;

/** The digits that tell values of this size apart when they differ by `step`. */
const digitsFor = (size, step) => Math.max(1, Math.floor(Math.log10(Math.abs(size) || step)) - Math.floor(Math.log10(step)) + 1);

/** Maps values from `low` to `high` onto pixels from `from` to `to`, leaving the share `padding` free at each end. */
class Scale {
  constructor({kind, levels, log}, [low, high], from, to, padding = 0) {
    Object.assign(this, {kind, levels, from, to, log: Boolean(log) && low > 0});
    [this.low, this.high] = !(low <= high) ? [0, 1] : [low, high].map(value => this.warp(value));
    const room = kind === "text" ? 0.5 : this.low === this.high ? Math.abs(this.low) / 10 || 1 : padding * (this.high - this.low);
    this.low -= room;
    this.high += room;
  }

  warp(value) {
    return this.log ? Math.log10(Math.max(value, Number.MIN_VALUE)) : value;
  }

  at(value) {
    return this.from + (this.warp(value) - this.low) / (this.high - this.low) * (this.to - this.from);
  }

  holds(pixel) {
    return (pixel - this.from) * (pixel - this.to) <= 0;
  }

  within(pixel) {
    return clamp(pixel, Math.min(this.from, this.to), Math.max(this.from, this.to));
  }

  value(pixel) {
    const warped = this.low + (pixel - this.from) / (this.to - this.from) * (this.high - this.low);
    return this.log ? 10 ** warped : warped;
  }

  /** The value at a pixel, with no more digits than a pixel resolves. Beyond an end of the axis it is infinite. */
  tidyValue(pixel) {
    const share = (pixel - this.from) / (this.to - this.from), value = this.value(pixel);
    if (share <= 0 || share >= 1) return share <= 0 ? -Infinity : Infinity;
    const step = Math.abs(this.value(pixel + 1) - value);
    return step ? Number(value.toPrecision(clamp(digitsFor(value, step), 1, 17))) : value;
  }

  /** Pairs of a value and its label, about `spacing` pixels apart. */
  ticks(spacing) {
    const count = Math.max(2, Math.abs(this.to - this.from) / spacing);
    const [low, high] = [this.value(this.from), this.value(this.to)];
    if (this.kind === "text") {
      const shown = this.levels.map((level, place) => [place, clipped(level, 16)]).filter(([place]) => place > low && place < high);
      return shown.filter((_, place) => place % Math.ceil(shown.length / MOST_LABELLED_LEVELS) === 0);
    }
    if (this.log && this.high - this.low >= 1) {
      const decades = Math.ceil((this.high - this.low) / count), factors = this.high - this.low < count / 2 ? [1, 2, 5] : [1];
      return range(Math.ceil(this.high - this.low) + 2)
        .map(place => place + Math.floor(this.low))
        .filter(power => power % decades === 0)
        .flatMap(power => factors.map(factor => Number(`${factor}e${power}`)))
        .filter(value => value >= low && value <= high)
        .map(value => [value, short(value)]);
    }
    const rough = (high - low) / count, unit = 10 ** Math.floor(Math.log10(rough));
    const step = Math.max(unit * ([1, 2, 5].find(factor => factor * unit * 1.4 >= rough) ?? 10), this.kind === "integer" ? 1 : 0);
    const first = Math.ceil(low / step), digits = digitsFor(Math.max(-low, high), step);
    return range(clamp(Math.floor(high / step) - first + 1, 0, 30) || 0)
      .map(place => (first + place) * step)
      .map(value => [value, short(value, digits)]);
  }
}

/** Clears a canvas and fits it to its element, in the screen's own pixels. */
function freshContext(canvas) {
  const ratio = Math.min(devicePixelRatio, 2), context = canvas.getContext("2d");
  canvas.width = Math.round(canvas.clientWidth * ratio);
  canvas.height = Math.round(canvas.clientHeight * ratio);
  context.scale(ratio, ratio);
  context.font = FONT;
  return context;
}

function strokeLine(context, points, colour, width = 1, dashes = []) {
  Object.assign(context, {strokeStyle: colour, lineWidth: width, lineJoin: "round"});
  context.setLineDash(dashes);
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  context.stroke();
  context.setLineDash([]);
}

/** Draws a grid with labels, and returns its two scales. Each axis is {column, extent, padding}. */
function drawFrame(context, across, up) {
  const {clientWidth: width, clientHeight: height} = context.canvas;
  const y = new Scale(up.column, up.extent, height - 22, 8, up.padding), levels = y.ticks(50);
  const labelled = value => up.label?.(value[0]) ?? value[1];
  const left = 10 + Math.max(24, ...levels.map(tick => context.measureText(labelled(tick)).width));
  const x = new Scale(across.column, across.extent, left, width - 10, across.padding);
  Object.assign(context, {fillStyle: SOFT, textAlign: "right", textBaseline: "middle"});
  for (const tick of levels) {
    const level = Math.round(y.at(tick[0])) + 0.5;
    strokeLine(context, [[x.from, level], [x.to, level]], GRID);
    context.fillText(labelled(tick), left - 6, level);
  }
  Object.assign(context, {textAlign: "left", textBaseline: "top"});
  let free = 0;
  for (const [value, text] of x.ticks(85)) {
    const label = across.label?.(value) ?? text, place = Math.round(x.at(value)) + 0.5, size = context.measureText(label).width;
    const start = Math.min(place - size / 2, width - size);
    strokeLine(context, [[place, y.from], [place, y.to]], GRID);
    if (start < free) continue;
    context.fillText(label, start, y.from + 6);
    free = start + size + 8;
  }
  strokeLine(context, [[x.from, y.to], [x.from, y.from], [x.to, y.from]], "#aab4bf");
  return [x, y];
}
