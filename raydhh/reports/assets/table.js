// The selected designs as a table, a page at a time. Until a column is clicked, the best come first.

const PAGE_ROWS = 12, LEADING_COLUMNS = 30;

class DesignTable {
  constructor(state) {
    Object.assign(this, {state, page: 0, sorting: null});
    byId("previous").onclick = () => this.turn(-1);
    byId("next").onclick = () => this.turn(1);
    byId("table").onpointerleave = event => state.hover(null, event);
  }

  turn(pages) {
    this.page += pages;
    this.drawChoice();
  }

  /** Rising, then falling, then by rank again. */
  sortBy(column) {
    const direction = this.sorting?.column === column ? this.sorting.direction - 2 : 1;
    this.sorting = column && direction >= -1 ? {column, direction} : null;
    this.page = 0;
    this.drawChoice();
    byId("table").querySelector("[aria-sort] button").focus({preventScroll: true});
  }

  /** The selection, in the order in which it is shown. */
  rows() {
    const {selected, ranked, frontSize, shownGroups} = this.state;
    if (!this.sorting) return [...shownGroups.has(FRONT) ? ranked : [], ...selected.filter(row => row >= frontSize)];
    const {column: {values}, direction} = this.sorting;
    return [...selected].sort((a, b) => Number.isNaN(values[a]) - Number.isNaN(values[b]) || direction * (values[a] - values[b]) || a - b);
  }

  drawRows() {
    const {state} = this, all = state.withRole(...Object.keys(ROLE_TITLES)).filter(column => state.selectsOthers || column.index < state.frontColumns);
    const leading = Object.keys(ROLE_TITLES).flatMap(role => all.filter(column => column.role === role).slice(0, LEADING_COLUMNS));
    const wanted = new Set([...leading, ...state.axes, ...state.limits.keys()]);
    this.columns = all.filter(column => wanted.has(column));
    this.page = 0;
    byId("columns-shown").textContent = this.columns.length === all.length ? ""
      : `${this.columns.length} of ${counted(all.length, "column")}. Any axis or limit is added; a download has them all.`;
  }

  heading(column, text, wishes = []) {
    const direction = this.sorting ? this.sorting.column === column && this.sorting.direction : !column && 1;
    const button = element("button", {title: text, onclick: () => this.sortBy(column)}, clipped(text, 28), ...wishes.map(wish => element("small", {className: "wished"}, wish)));
    return element("th", direction ? {ariaSort: direction > 0 ? "ascending" : "descending"} : {}, button);
  }

  drawChoice() {
    const {state} = this, rows = this.rows(), start = this.page * PAGE_ROWS, shown = rows.slice(start, start + PAGE_ROWS);
    const line = row => element("tr", {
      className: row === state.chosen ? "chosen" : row === state.picked ? "picked" : "",
      onclick: () => state.pick(row),
      onpointerenter: () => Object.assign(state, {hovered: row}).update("drawHover"),
    },
      element("td", {}, element("button", {}, state.titleOf(row)), row >= state.frontSize && element("small", {}, ` ${state.groupName(state.groups[row])}`)),
      ...this.columns.map(column => element("td", {}, clipped(state.textOf(column, row), 40))));
    byId("table").tHead.replaceChildren(element("tr", {}, this.heading(null, "Best first"), ...this.columns.map(column => this.heading(column, column.name, wishesOf(column)))));
    byId("table").tBodies[0].replaceChildren(...state.withBaseline(shown).map(line));
    byId("page").textContent = rows.length ? `${start + 1} to ${start + shown.length} of ${rows.length.toLocaleString("en")}` : "Nothing is selected";
    byId("previous").disabled = !this.page;
    byId("next").disabled = start + PAGE_ROWS >= rows.length;
  }
}
