// A scatter plot of any two columns. Dragging a box sets limits on both.

const CONTEXT_REACH = 0.35;  // of the selectable designs' extent: how far an axis grows to show the others
const CLICK_REACH = 14;

class Scatter {
  constructor(state, columns) {
    Object.assign(this, {state, columns, box: null});
    [this.base, this.overlay] = [element("canvas"), element("canvas", {role: "img"})];
    this.beyond = element("small");
    const [across, up] = ["Horizontal axis", "Vertical axis"].map((label, side) =>
      columnMenu(state, {label, current: columns[side], change: column => this.setColumn(side, column)}));
    byId("scatters").append(element("figure", {className: "scatter"},
      element("div", {className: "above"}, up, this.beyond), element("div", {className: "layers"}, this.base, this.overlay), across));

    this.overlay.onpointermove = event => state.hover(this.box ? null : this.nearest(pointerIn(this.overlay, event)), event);
    this.overlay.onpointerleave = event => state.hover(null, event);
    onDrag(this.overlay, {
      start: from => to => this.dragBox(from, to),
      end: () => this.box = null,
      click: at => state.pick(this.nearest(at)),
    });
    onResize(this.base, () => this.redraw());
  }

  setColumn(side, column) {
    this.columns[side] = column;
    this.redraw();
  }

  redraw() {
    this.drawRows();
    this.drawHover();
  }

  dragBox(from, to) {
    this.box = [from, to];
    this.columns.forEach((column, side) => this.state.limitBetween(column, this.scales[side], from[side], to[side]));
    this.state.update();
  }

  /** Early designs can be far worse than the front, and would squeeze it into a corner. */
  extent(column) {
    const {state} = this, [low, high] = extentOf(column.values, state.withBaseline(state.selectable));
    const all = extentOf(column.values, state.withBaseline(state.shown));
    if (column.role === "variable" || column.kind === "text" || !(low < high)) return all;
    const reach = CONTEXT_REACH * (high - low), wanted = [...all, ...state.rulesOf(column).map(([value]) => value)];
    return [Math.max(Math.min(...wanted), low - reach), Math.min(Math.max(...wanted), high + reach)];
  }

  place(row) {
    return this.scales.map((scale, side) => scale.at(this.columns[side].values[row]));
  }

  drawRows() {
    const {shown, groups, within, frontSize, colourOf} = this.state, context = freshContext(this.base);
    const [x, y] = this.scales = drawFrame(context, ...this.columns.map(column => ({column, extent: this.extent(column), padding: 0.05})));
    const placed = this.state.withBaseline(shown).map(row => [row, ...this.place(row)]).filter(([, left, top]) => !Number.isNaN(left + top));
    this.points = placed.filter(([, left, top]) => x.holds(left) && y.holds(top));
    const radius = frontSize > 3000 ? 1.3 : frontSize > 400 ? 2.4 : 3.6, otherRadius = shown.length - frontSize > 1000 ? 1.6 : 2.6;
    const layerOf = row => 2 * within[row] + (row < frontSize);
    for (const layer of range(4)) {
      context.globalAlpha = layer % 2 ? 0.9 : 0.65;
      for (const [row, left, top] of this.points)
        if (layerOf(row) === layer)
          drawMark(context, GROUP_MARKS[groups[row]].shape, within[row] ? colourOf(row) : EXCLUDED, left, top, layer % 2 ? radius : otherRadius);
    }
    Object.assign(context, {globalAlpha: 1, lineWidth: 2});
    for (const [, left, top] of this.points.filter(([row]) => row === this.state.baseline)) drawMark(context, "diamond", BASELINE, left, top, 8);
    const hidden = placed.length - this.points.length;
    this.beyond.textContent = hidden ? `${hidden.toLocaleString("en")} beyond the axes` : placed.length ? "" : "no design has both values";
    this.overlay.ariaLabel = `${this.columns[1].name} against ${this.columns[0].name}`;
  }

  drawHover() {
    const context = freshContext(this.overlay), [x, y] = this.scales;
    const rule = (side, value, colour, dashes) => {
      const pixel = this.scales[side].at(value), ends = side ? [[x.from, pixel], [x.to, pixel]] : [[pixel, y.from], [pixel, y.to]];
      if (this.scales[side].holds(pixel)) strokeLine(context, ends, colour, 1.2, dashes);
    };
    this.columns.forEach((column, side) => {
      const {low, high} = this.state.limits.get(column) ?? {};
      for (const line of this.state.rulesOf(column)) rule(side, ...line);
      for (const end of [low, high]) if (Number.isFinite(end)) rule(side, end, GROUP_MARKS[FRONT].colour);
    });
    for (const [row, colour] of highlights(this.state)) {
      const [left, top] = this.place(row);
      if (!x.holds(left) || !y.holds(top)) continue;
      for (const [ink, width] of [["white", 5], [colour, 2.5]]) {
        context.lineWidth = width;
        drawMark(context, "ring", ink, left, top, 7.5);
      }
      drawMark(context, "dot", colour, left, top, 3);
    }
  }

  /** The front wins over a design beside it that is only slightly nearer. */
  nearest([left, top]) {
    let found = null, least = CLICK_REACH;
    for (const [row, x, y] of this.points) {
      const distance = Math.hypot(x - left, y - top) + (row < this.state.frontSize ? 0 : 3);
      if (distance < least) [found, least] = [row, distance];
    }
    return found;
  }
}
