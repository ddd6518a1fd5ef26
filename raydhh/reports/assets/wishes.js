// A weight and a goal for each objective, and the call in Python that makes the same choice.

const HEAVIEST_ON_SLIDER = 5;

function numberInput(label, value, input, placeholder = "") {
  return element("input", {type: "number", step: "any", ariaLabel: label, value: value ?? "", placeholder, oninput: input});
}

class Wishes {
  constructor(state) {
    this.state = state;
    this.controls = state.objectives.map((column, place) => this.addObjective(column, place));
    byId("reset-wishes").onclick = () => this.reset();
  }

  addObjective(column, place) {
    const {name} = column, [low, high] = extentOf(column.values.map(value => judged(column, value)), range(this.state.frontSize));
    const setWeight = event => this.setWeight(place, event.target), setGoal = () => this.setGoal(place);
    const [best, worst] = low <= high ? (column.sign > 0 ? [low, high] : [high, low]).map(value => short(value, 4)) : [];
    const off = column.target === null ? "" : "±", way = off ? "target" : column.sign > 0 ? "min" : "max";
    const controls = {
      slider: element("input", {type: "range", min: 0, max: HEAVIEST_ON_SLIDER, step: 0.05, ariaLabel: `Slider for ${name}`, oninput: setWeight}),
      weight: numberInput(`Weight of ${name}`, null, setWeight),
      goal: numberInput(`Goal of ${name}`, column.goal?.[0], setGoal),
      acceptable: numberInput(`Acceptable value of ${name}`, column.goal?.[1], setGoal),
      fault: element("p", {className: "fault", role: "status"}),
    };
    const goals = element("div", {className: "pair"},
      element("label", {}, `goal\u00a0${off}`, controls.goal), element("label", {}, `acceptable\u00a0${off}`, controls.acceptable));
    byId("wishes").append(element("div", {className: "wish"},
      element("div", {className: "name"}, element("b", {title: labelOf(column)}, `${name} (${way})`), best && element("small", {title: "From the best to the worst on the front"}, `${off}${best} to ${off}${worst}`)),
      element("div", {className: "weight"}, controls.slider, controls.weight), goals, controls.fault));
    return controls;
  }

  setWeight(place, input) {
    const isValid = input.valueAsNumber >= 0;
    this.controls[place].fault.textContent = isValid || !input.value ? "" : "A weight is 0 or more. This one is not used.";
    this.state.weights[place] = isValid ? input.valueAsNumber : null;
    this.changed();
  }

  setGoal(place) {
    const {goal, acceptable, fault} = this.controls[place], {sign} = this.state.objectives[place];
    const pair = [goal.valueAsNumber, acceptable.valueAsNumber], isValid = sign * pair[0] < sign * pair[1];
    if (isValid || pair.every(Number.isNaN)) fault.textContent = "";
    else if (pair.some(Number.isNaN)) fault.textContent = "Not used until both values are given.";
    else fault.textContent = `Not used: the acceptable value must be ${sign > 0 ? "above" : "below"} the goal.`;
    this.state.goals[place] = isValid ? pair : null;
    this.changed();
  }

  reset() {
    this.state.objectives.forEach((column, place) => {
      const {goal, acceptable, fault} = this.controls[place];
      [goal.value, acceptable.value] = column.goal ?? ["", ""];
      fault.textContent = "";
      this.state.goals[place] = column.goal;
      this.state.weights[place] = null;
    });
    this.changed();
  }

  changed() {
    this.state.picked = null;
    this.state.update("drawChoice");
  }

  drawChoice() {
    this.controls.forEach(({slider, weight}, place) => {
      for (const input of [slider, weight]) if (input !== document.activeElement) input.value = this.state.weightOf(place);
    });
    byId("grounds").textContent = this.grounds();
    byId("call").textContent = this.call();
    const {chosen, chosenWithoutLimits} = this.state;
    byId("call-note").textContent = chosen === chosenWithoutLimits ? "" : `It knows no limits, and gives design ${chosenWithoutLimits + 1}.`;
  }

  grounds() {
    const {goals, ranked, worst, chooser} = this.state, weighs = goals.some((_, place) => this.state.weightOf(place));
    if (!goals.some(Boolean)) return weighs ? "" : "Every weight is 0. Give at least one objective a weight.";
    const [met, acceptable] = [0, 1].map(most => ranked.filter(row => chooser.known[row] && worst[row] <= most).length);
    if (met) return `Every goal is met by ${counted(met, "design")}${weighs ? ", among which the weights decide" : ""}.`;
    return `No design meets every goal, so the nearest is chosen${weighs ? " and weights only break ties" : ""}. `
      + `Acceptable in all: ${counted(acceptable, "design")}.`;
  }

  call() {
    const {objectives, weights, goals} = this.state;
    const dict = (values, text) => `{${objectives.flatMap((column, place) =>
      values[place] === null ? [] : `${JSON.stringify(column.name)}: ${text(values[place])}`).join(", ")}}`;
    const hasWeights = weights.some(weight => weight !== null), hasGoals = goals.some(Boolean) || objectives.some(column => column.goal);
    const parts = [hasWeights && `weights=${dict(weights, String)}`, hasGoals && `goals=${dict(goals, pair => `(${pair.join(", ")})`)}`];
    return `result.choose(${parts.filter(Boolean).join(", ")})`;
  }
}
