// Parallel coordinates: a line for each design. Dragging along an axis sets a limit.

const AXIS_TOP = 50, AXIS_BOTTOM = 290, NARROWEST_AXIS = 78;
const LINES_AT_ONCE = 600;  // the rest follow in later frames, so that dragging stays smooth
const MOST_LISTED_COLUMNS = 200;

class Parallel {
  constructor(state) {
    Object.assign(this, {state, area: byId("parallel"), base: element("canvas"), overlay: element("canvas")});
    this.area.append(this.base, this.overlay);
    this.axes = [];
    this.overlay.onpointermove = event => state.hover(this.nearest(pointerIn(this.overlay, event)), event);
    this.overlay.onpointerleave = event => state.hover(null, event);
    this.overlay.onclick = event => state.pick(this.nearest(pointerIn(this.overlay, event)));
    byId("axis-search").oninput = byId("axis-menu").ontoggle = () => this.listColumns();
    onResize(this.area.parentNode, () => {
      this.drawRows();
      this.drawHover();
    });
  }

  listColumns() {
    const {state} = this, wanted = byId("axis-search").value.toLowerCase();
    const found = state.withRole(...Object.keys(ROLE_TITLES)).filter(column => column.name.toLowerCase().includes(wanted));
    const toggle = column => shown => {
      state.axes = shown ? [...state.axes, column] : state.axes.filter(axis => axis !== column);
      state.update();
    };
    const more = found.length - MOST_LISTED_COLUMNS;
    byId("axis-list").replaceChildren(
      ...found.slice(0, MOST_LISTED_COLUMNS).map(column => checkbox(state.axes.includes(column), toggle(column), column.name)),
      more > 0 ? `and ${more.toLocaleString("en")} more: search for them` : "",
    );
  }

  /** Elements outlive a redraw, since one of them may be in the middle of a drag. */
  makeAxis(column) {
    const axis = {column, ticks: element("div"), brushes: element("div")};
    axis.track = element("div", {className: "track"}, axis.ticks, axis.brushes);
    const way = wishesOf(column).length ? column.aim ?? column.requirement.text
      : column.sign ? (column.sign > 0 ? "lower is better" : "higher is better") : column.role;
    const title = element("div", {className: `title ${column.role}`, title: labelOf(column)}, element("b", {}, column.name), element("small", {}, way));
    axis.element = element("div", {className: "axis"}, title, axis.track);
    const limit = (...pixels) => {
      this.state.limitBetween(column, axis.scale, ...pixels);
      this.state.update();
    };
    onDrag(axis.track, {
      start: ([, from]) => {
        const [top, bottom] = axis.span ?? [];
        if (Math.abs(from - top) < 6) return ([, to]) => limit(to, bottom);
        if (Math.abs(from - bottom) < 6) return ([, to]) => limit(top, to);
        if (from > top && from < bottom) return ([, to]) => limit(top + to - from, bottom + to - from);
        return ([, to]) => limit(from, to);
      },
      click: () => {
        this.state.setLimit(column, null);
        this.state.update();
      },
    });
    return axis;
  }

  layOut() {
    const {axes: columns, selectable} = this.state;
    if (columns.length !== this.axes.length || columns.some((column, place) => column !== this.axes[place].column)) {
      for (const axis of this.axes) axis.element.remove();
      this.axes = columns.map(column => this.makeAxis(column));
      this.area.append(...this.axes.map(axis => axis.element));
    }
    const width = Math.max(NARROWEST_AXIS, this.area.parentNode.clientWidth / Math.max(columns.length, 1));
    this.area.style.width = `${Math.floor(width * columns.length)}px`;
    this.axes.forEach((axis, place) => {
      axis.x = width * (place + 0.5);
      axis.scale = new Scale(axis.column, extentOf(axis.column.values, this.state.withBaseline(selectable)), AXIS_BOTTOM, AXIS_TOP, 0.02);
      axis.element.style = `left: ${width * place}px; width: ${width}px`;
      axis.ticks.replaceChildren(...axis.scale.ticks(55).map(([value, label]) =>
        element("span", {className: "tick", style: `top: ${axis.scale.at(value)}px; max-width: ${width / 2 + 12}px`}, label)));
      this.showLimit(axis);
    });
  }

  showLimit(axis) {
    const limit = this.state.limits.get(axis.column), pixels = (low, high) => [high, low].map(value => axis.scale.within(axis.scale.at(value)));
    axis.span = limit && !limit.levels && Number.isFinite(Math.min(Math.abs(limit.low), Math.abs(limit.high))) ? pixels(limit.low, limit.high) : null;
    const spans = limit?.levels ? [...limit.levels].slice(0, 200).map(level => pixels(level - 0.3, level + 0.3)) : axis.span ? [axis.span] : [];
    axis.brushes.replaceChildren(...spans.map(([top, bottom]) =>
      element("div", {className: "brush", style: `top: ${top}px; height: ${Math.max(2, bottom - top)}px`})));
  }

  /** A line is broken where a value is missing, or beyond its axis. */
  strokeRow(context, row) {
    let isDown = false;
    context.beginPath();
    for (const {column, scale, x} of this.axes) {
      const y = scale.at(column.values[row]);
      if (scale.holds(y)) context[isDown ? "lineTo" : "moveTo"](x, y);
      isDown = scale.holds(y);
    }
    context.stroke();
  }

  drawRows() {
    this.layOut();
    const {selectable, selected, within, colourOf} = this.state, context = freshContext(this.base);
    const opacity = clamp(5 / Math.sqrt(selected.length), 0.06, 0.9);
    // In a scattered order, so that the first frame already shows the whole picture and no end of the front lies on top.
    const scattered = rows => rows.map(row => [row * 0.6180339887 % 1, row]).sort((a, b) => a[0] - b[0]).map(([, row]) => row);
    const queue = [...scattered(selectable.filter(row => !within[row])).slice(0, LINES_AT_ONCE / 2), ...scattered(selected)];
    const drawSome = () => {
      for (const row of queue.splice(0, LINES_AT_ONCE)) {
        context.strokeStyle = within[row] ? colourOf(row) : EXCLUDED;
        context.globalAlpha = within[row] ? opacity : 0.45;
        this.strokeRow(context, row);
      }
      if (queue.length) this.frame = requestAnimationFrame(drawSome);
    };
    cancelAnimationFrame(this.frame);
    drawSome();
  }

  drawHover() {
    const context = freshContext(this.overlay);
    for (const {column, scale, x} of this.axes)
      for (const [value, colour] of this.state.rulesOf(column)) {
        const y = scale.at(value);
        if (scale.holds(y)) strokeLine(context, [[x - 16, y], [x + 16, y]], colour, 3);
      }
    if (this.state.baseline !== null) {
      context.setLineDash([6, 4]);
      this.strokeRow(Object.assign(context, {strokeStyle: BASELINE, lineWidth: 2}), this.state.baseline);
      context.setLineDash([]);
    }
    for (const [row, colour] of highlights(this.state))
      for (const [strokeStyle, lineWidth] of [["white", 5], [colour, 2.5]])
        this.strokeRow(Object.assign(context, {strokeStyle, lineWidth, lineJoin: "round"}), row);
  }

  nearest([left, top]) {
    const after = this.axes.findIndex(axis => axis.x > left);
    if (after < 1) return null;
    const [first, second] = this.axes.slice(after - 1), share = (left - first.x) / (second.x - first.x);
    let found = null, least = 6;
    for (const row of this.state.selected) {
      const y = (1 - share) * first.scale.at(first.column.values[row]) + share * second.scale.at(second.column.values[row]);
      if (Math.abs(y - top) < least) [found, least] = [row, Math.abs(y - top)];
    }
    return found;
  }
}
