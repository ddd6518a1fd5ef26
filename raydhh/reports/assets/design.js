// One design, whole: the chosen one with its nearest alternatives, or a clicked one beside the chosen.

const badge = (quality, text) => element("small", {className: `badge ${quality}`}, text);

class DesignCard {
  constructor(state) {
    this.state = state;
    byId("unpick").onclick = () => state.pick(null);
  }

  drawChoice() {
    const {state} = this, {chosen} = state, picked = state.picked === chosen ? null : state.picked, row = picked ?? chosen;
    const values = chosen === null ? [] : state.objectives.filter(column => state.textOf(column, chosen));
    byId("chosen").textContent = chosen === null ? "No design" : state.titleOf(chosen);
    byId("chosen-values").textContent = chosen === null
      ? (state.frontSize ? "of the front is within the limits" : "was evaluated with success")
      : values.map(column => [`${column.name} ${state.textOf(column, chosen, 4)}`, ...wishesOf(column)].join(", ")).join("  ·  ");
    byId("design").classList.toggle("picked", picked !== null);
    byId("unpick").hidden = picked === null;
    byId("design-title").textContent = row === null ? "No design is chosen"
      : `${state.titleOf(row)}, ${picked === null ? "chosen" : state.groupName(state.groups[row])}`;
    this.showAlternatives(picked === null ? state.chooser.alternatives(state.ranked) : []);

    const showing = JSON.stringify([row, chosen, state.goals]);  // a thousand variables are slow to lay out
    if (showing === this.showing) return;
    this.showing = showing;
    const rows = row === null ? [] : [...new Set([row, chosen, picked === null ? state.baseline : null])].filter(own => own !== null);
    byId("design-values").replaceChildren(...Object.keys(ROLE_TITLES).flatMap(role => this.lines(role, rows)));
  }

  lines(role, rows) {
    const {state} = this, columns = state.withRole(role).filter(column => rows.some(row => state.textOf(column, row)));
    if (!columns.length) return [];
    const heads = rows.map(row => element("th", {}, rows.length > 1 && (row === state.chosen ? "chosen" : row === state.baseline ? "baseline" : "this")));
    return [
      element("tr", {}, element("th", {}, ROLE_TITLES[role]), ...heads),
      ...columns.map(column => element("tr", {},
        element("td", {}, column.name, ...wishesOf(column).map(wish => element("small", {className: "wished"}, wish)),
          this.verdictOfLimit(column, rows[0]), this.verdictOfGoal(column, judged(column, column.values[rows[0]]))),
        ...rows.map(row => element("td", {className: column.kind, title: state.textOf(column, row, 17)}, state.textOf(column, row))))),
    ];
  }

  verdictOfLimit(column, row) {
    const excess = excessOf(column, row);
    return excess > 0 ? badge("bad", "violated") : excess >= -column.requirement?.margin && badge("fair", "binds");
  }

  verdictOfGoal(column, value) {
    const goal = this.state.goalOf(column);
    if (!goal || Number.isNaN(value)) return null;
    const score = this.state.chooser.score(this.state.objectives.indexOf(column), goal, value);
    return score <= 0 ? badge("good", "goal met") : score <= 1 ? badge("fair", "acceptable") : badge("bad", "not acceptable");
  }

  showAlternatives(rows) {
    const {state} = this;
    const changes = (row, side) => {
      const all = state.objectives
        .map((column, place) => ({column, place, change: judged(column, column.values[row]) - judged(column, column.values[state.chosen])}))
        .filter(({column, change}) => side * column.sign * change > 0);
      const size = ({place}) => Math.abs(state.chooser.shares[place][row] - state.chooser.shares[place][state.chosen]);
      const named = all.sort((a, b) => size(b) - size(a)).slice(0, 3)
        .map(({column, change}) => column.target === null ? `${column.name} ${change > 0 ? "+" : ""}${short(change, 3)}`
          : `${column.name} ${short(Math.abs(change), 3)} ${change > 0 ? "further off" : "nearer"}`);
      return (named.join(", ") || "nothing") + (all.length > 3 ? ` and ${all.length - 3} more` : "");
    };
    byId("alternatives").hidden = !rows.length;
    byId("alternative-list").replaceChildren(...rows.map(row => element("button", {onclick: () => state.pick(row)},
      element("b", {}, state.titleOf(row)),
      element("span", {className: "good"}, `gains ${changes(row, -1)}`),
      element("span", {className: "bad"}, `costs ${changes(row, 1)}`))));
  }
}
