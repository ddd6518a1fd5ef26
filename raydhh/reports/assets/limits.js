// The list of limits, in which they can also be typed.

const MOST_LISTED_LEVELS = 40;

class Limits {
  constructor(state) {
    this.state = state;
    this.entries = new Map();
    const menu = columnMenu(state, {label: "Add a limit", blank: "Add a limit on…", change: column => {
      menu.value = "";
      if (!column) return;
      const open = column.kind === "text" ? {levels: new Set(range(column.levels.length))} : {low: -Infinity, high: Infinity};
      this.set(column, state.limits.get(column) ?? open);
    }});
    byId("limits").after(menu);
    byId("clear-limits").onclick = () => {
      state.limits.clear();
      state.update();
    };
  }

  set(column, limit) {
    this.state.setLimit(column, limit);
    this.state.update();
  }

  /** An element, and a function that shows a limit in it. */
  makeEntry(column) {
    const [body, show] = column.kind === "text" ? this.levelBoxes(column) : this.rangeInputs(column);
    const remove = element("button", {className: "quiet", ariaLabel: `Remove the limit on ${column.name}`, onclick: () => this.set(column, null)}, "×");
    const head = element("div", {className: "name"}, element("b", {title: column.name}, column.name), remove);
    return {show, element: byId("limits").appendChild(element("div", {className: "limit"}, head, body))};
  }

  rangeInputs(column) {
    const read = (input, open) => Number.isNaN(input.valueAsNumber) ? open : input.valueAsNumber;
    const typed = () => this.set(column, {low: read(inputs[0], -Infinity), high: read(inputs[1], Infinity)});
    const inputs = ["Least", "Greatest"].map(end => numberInput(`${end} ${column.name}`, null, typed, "any"));
    const show = ({low, high}) => [low, high].forEach((value, end) => {
      if (read(inputs[end], end ? Infinity : -Infinity) !== value) inputs[end].value = Number.isFinite(value) ? value : "";
    });
    return [element("div", {className: "pair"}, element("label", {}, "from", inputs[0]), element("label", {}, "to", inputs[1])), show];
  }

  /** A few levels are ticked; among many, one searches. */
  levelBoxes(column) {
    if (column.levels.length > MOST_LISTED_LEVELS) {
      const matching = text => new Set(range(column.levels.length).filter(level => column.levels[level].includes(text)));
      const search = element("input", {type: "search", ariaLabel: `Text in ${column.name}`, placeholder: "contains"});
      const count = element("small");
      search.oninput = () => this.set(column, {levels: matching(search.value)});
      return [element("div", {}, search, count), ({levels}) => count.textContent = ` ${levels.size} of ${column.levels.length}`];
    }
    const ticked = () => this.set(column, {levels: new Set(range(boxes.length).filter(level => boxes[level].control.checked))});
    const boxes = column.levels.map(level => checkbox(true, ticked, clipped(level, 60)));
    const show = ({levels}) => boxes.forEach((box, level) => box.control.checked = levels.has(level));
    return [element("div", {className: "legend"}, ...boxes), show];
  }

  drawRows() {
    const {limits} = this.state;
    for (const [column, entry] of this.entries) {
      if (limits.has(column)) continue;
      entry.element.remove();
      this.entries.delete(column);
    }
    for (const [column, limit] of limits) {
      if (!this.entries.has(column)) this.entries.set(column, this.makeEntry(column));
      this.entries.get(column).show(limit);
    }
    byId("clear-limits").disabled = !limits.size;
  }
}
