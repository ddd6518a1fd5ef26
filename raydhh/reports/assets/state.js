// What the reader has set, and what follows from it. Every view draws from this, which is what links them.

const FRONT = 0;

/**
 * A view may have three methods, from the dearest to the cheapest. A change calls the one that it needs, and those
 * after it: `drawRows` (limits, groups, colours), `drawChoice` (weights, goals, the clicked design) and `drawHover`.
 */
const STAGES = ["drawRows", "drawChoice", "drawHover"];

class State {
  constructor(designs) {
    Object.assign(this, designs);
    this.rows = range(this.groups.length);
    this.frontSize = this.groups.filter(group => group === FRONT).length;
    this.objectives = this.withRole("objective");
    this.chooser = new Chooser(this.objectives, this.frontSize, designs);
    this.views = [];

    this.weights = this.objectives.map(() => null);  // null until the reader sets it
    this.goals = this.objectives.map(column => column.goal);
    this.limits = new Map();  // by column: {low, high}, or {levels} for text
    this.shownGroups = new Set(this.groups);
    this.selectsOthers = !this.frontSize;
    this.colourBy = null;
    this.axes = [];
    this.picked = this.hovered = null;
  }

  withRole(...roles) {
    return roles.flatMap(role => this.columns.filter(column => column.role === role));
  }

  /** As in Python, a weight that is not given is 1, or 0 for an objective with a goal. */
  weightOf(objective) {
    return this.weights[objective] ?? (this.goals[objective] ? 0 : 1);
  }

  goalOf(column) {
    return this.goals[this.objectives.indexOf(column)];
  }

  /** The values at which a column's axis gets a line, each with its colour and dashes. */
  rulesOf(column) {
    const {target = null, requirement} = column, [goal, acceptable] = this.goalOf(column) ?? [];
    const at = level => level === undefined ? [] : target === null ? [level] : [target - level, target + level];
    return [
      ...[target, ...at(goal)].map(value => [value, GOAL, value === target ? [] : [6, 3]]),
      ...at(acceptable).map(value => [value, ACCEPTABLE, [2, 3]]),
      ...[requirement?.lower, requirement?.upper].map(value => [value, REQUIRED, [8, 3, 2, 3]]),
    ].filter(([value]) => Number.isFinite(value));
  }

  /** These rows and the baseline, which every view has. */
  withBaseline(rows) {
    return this.baseline === null || rows.includes(this.baseline) ? rows : [...rows, this.baseline];
  }

  setLimit(column, limit) {
    if (limit) this.limits.set(column, limit);
    else this.limits.delete(column);
  }

  /** Limits a column to what lies between two pixels of one of its scales. */
  limitBetween(column, scale, ...pixels) {
    const [low, high] = pixels.map(pixel => scale.tidyValue(pixel)).sort((a, b) => a - b || 0);
    if (column.kind === "text") this.setLimit(column, {levels: new Set(range(column.levels.length).filter(level => level >= low && level <= high))});
    else if (low === high && !Number.isFinite(low)) this.setLimit(column, null);
    else this.setLimit(column, column.kind === "integer" ? {low: Math.ceil(low), high: Math.floor(high)} : {low, high});
  }

  pick(row) {
    this.picked = row === this.chosen ? null : row;
    this.update("drawChoice");
  }

  hover(row, event) {
    showTip(event, row === null ? null : this.tipOf(row));
    if (row === this.hovered) return;
    this.hovered = row;
    this.update("drawHover");
  }

  update(stage = STAGES[0]) {
    if (stage === "drawRows") this.select();
    if (stage !== "drawHover") this.choose();
    for (const method of STAGES.slice(STAGES.indexOf(stage))) for (const view of this.views) view[method]?.();
  }

  /** `shown` rows are in the scatter plots. Of those, the `selectable` ones that are `within` the limits are `selected`. */
  select() {
    this.within = new Uint8Array(this.rows.length).fill(1);
    for (const [{values}, {low, high, levels}] of this.limits) {
      if (low === -Infinity && high === Infinity) continue;
      for (const row of this.rows)
        if (!(levels ? levels.has(values[row]) : values[row] >= low && values[row] <= high)) this.within[row] = 0;
    }
    this.shown = this.rows.filter(row => this.shownGroups.has(this.groups[row]));
    this.selectable = this.shown.filter(row => this.selectsOthers || row < this.frontSize);
    this.selected = this.selectable.filter(row => this.within[row]);
    this.colourOf = colouring(this);
  }

  /** Limits narrow the candidates. The scale of the weights stays that of the whole front. */
  choose() {
    const {order, worst} = this.chooser.rank(this.objectives.map((_, place) => this.weightOf(place)), this.goals);
    this.worst = worst;
    this.ranked = order.filter(row => this.within[row]);
    this.chosen = this.ranked[0] ?? null;
    this.chosenWithoutLimits = order[0] ?? null;
  }

  textOf(column, row, digits = 6) {
    const value = column.values[row];
    if (column.kind === "text") return column.levels[value] ?? "";
    return column.kind === "integer" && !Number.isNaN(value) ? column.digits?.[row] ?? String(value) : short(value, digits);
  }

  titleOf(row) {
    if (row < this.frontSize) return `Design ${row + 1}${row === this.baseline ? " (baseline)" : ""}`;
    if (row === this.baseline) return "Baseline";
    return `Evaluation ${this.textOf(this.withRole("note").find(column => column.name === "(evaluation)"), row)}`;
  }

  groupName(group) {
    return group === FRONT && !this.feasible ? "least violating" : this.groupNames[group];
  }

  tipOf(row) {
    const columns = [...this.objectives, ...this.withRole("constraint").filter(column => excessOf(column, row) > 0), ...this.withRole("output", "variable")]
      .filter(column => this.textOf(column, row));
    const lines = columns.slice(0, 12).map(column => [`${column.name}: ${this.textOf(column, row)}`, ...wishesOf(column)].join(", "));
    return [`${this.titleOf(row)} (${this.groupName(this.groups[row])})`, ...lines, ...(columns.length > 12 ? ["Click to see it whole"] : [])];
  }
}

const labelOf = ({name, aim, requirement}) => aim || requirement ? `${name} (${aim ?? requirement.text})` : name;
const wishesOf = ({target = null, requirement}) => [target !== null && `target ${target}`, requirement?.text].filter(Boolean);

/** How far a value is beyond the problem's own limit. */
function excessOf({requirement, values}, row) {
  return requirement ? Math.max(requirement.lower - values[row], values[row] - requirement.upper) : NaN;
}

const ROLE_TITLES = {objective: "Objectives", variable: "Variables", output: "Outputs", constraint: "Constraints", note: "Notes"};

/** A menu of all columns. With a `blank` entry, it may also give null. */
function columnMenu(state, {label, current, blank, change}) {
  const menu = element("select", {ariaLabel: label}, blank && new Option(blank, ""));
  for (const [role, title] of Object.entries(ROLE_TITLES)) {
    const options = state.withRole(role).map(column => new Option(labelOf(column), column.index));
    if (options.length) menu.append(element("optgroup", {label: title}, ...options));
  }
  menu.value = current?.index ?? "";
  menu.onchange = () => change(menu.value ? state.columns[menu.value] : null);
  return menu;
}
