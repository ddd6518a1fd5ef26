// The colour and the shape of each design, and the legend that switches groups on and off.

const CHOSEN = "#d6197b", PICKED = "#1c2530", EXCLUDED = "#d3d9df", GOAL = "#0a7a55", ACCEPTABLE = "#b97800";
const REQUIRED = "#c0321f", BASELINE = "#3d4854";
const GROUP_MARKS = [
  {colour: "#0072b2", shape: "dot"},
  {colour: "#6fb1d8", shape: "ring"},
  {colour: "#98a3af", shape: "dot"},
  {colour: "#e69f00", shape: "triangle"},
  {colour: "#c0321f", shape: "cross"},
];
const LEVEL_COLOURS = ["#0072b2", "#009e73", "#7d5ba6", "#56b4e9", "#8c8c00", "#1f3f66", "#8a5a2b", "#cc79a7"];
// From dark blue to green, and never pale: grey, orange and red already have a meaning.
const RAMP = range(32).map(step => `hsl(${265 - 175 * step / 31} ${55 + 10 * step / 31}% ${32 + 12 * step / 31}%)`);

/** A function from a row to its colour. Only the front takes its colours from a column. */
function colouring({colourBy: column, groups, frontSize}) {
  const plain = row => GROUP_MARKS[groups[row]].colour;
  if (!column) return plain;
  const scale = new Scale(column, extentOf(column.values, range(frontSize)), 0, RAMP.length - 1);
  return row => {
    const value = column.values[row];
    if (row >= frontSize) return plain(row);
    if (!Number.isFinite(value)) return SOFT;
    return column.kind === "text" ? LEVEL_COLOURS[value % LEVEL_COLOURS.length] : RAMP[Math.round(scale.within(scale.at(value)))];
  };
}

function drawMark(context, shape, colour, x, y, radius) {
  context.fillStyle = context.strokeStyle = colour;
  if (shape === "dot" && radius < 2) return context.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
  context.beginPath();
  if (shape === "cross") {
    for (const side of [-radius, radius]) {
      context.moveTo(x - radius, y - side);
      context.lineTo(x + radius, y + side);
    }
  } else if (shape === "diamond") {
    for (const [across, down] of [[0, -1], [1, 0], [0, 1], [-1, 0]]) context.lineTo(x + across * radius, y + down * radius);
    context.closePath();
  } else if (shape === "triangle") {
    for (const [across, down] of [[0, -1.2], [1.1, 0.9], [-1.1, 0.9]]) context.lineTo(x + across * radius, y + down * radius);
    context.closePath();
  } else context.arc(x, y, radius, 0, 2 * Math.PI);
  if (shape === "dot") context.fill();
  else context.stroke();
}

/** The rows to draw on top of all others, each with its colour. */
function highlights({hovered, picked, chosen}) {
  return [[hovered, SOFT], [picked, PICKED], [chosen, CHOSEN]].filter(([row]) => row !== null);
}

function checkbox(checked, change, ...label) {
  const box = element("input", {type: "checkbox", checked, onchange: () => change(box.checked)});
  return element("label", {}, box, ...label);
}

class Legend {
  constructor(state) {
    this.state = state;
    const present = [...state.shownGroups].sort();
    for (const group of present) {
      const {shape, colour} = GROUP_MARKS[group], count = state.groups.filter(own => own === group).length;
      const icon = element("canvas", {className: "icon"});
      const toggle = shown => {
        state.shownGroups[shown ? "add" : "delete"](group);
        state.update();
      };
      byId("groups").append(checkbox(true, toggle, icon, `${state.groupName(group)} (${count.toLocaleString("en")})`));
      drawMark(freshContext(icon), shape, colour, 6, 6, 4);
    }
    if (state.baseline !== null) {
      const icon = element("canvas", {className: "icon"});
      byId("groups").append(element("label", {onclick: () => state.pick(state.baseline)}, icon, "baseline"));
      drawMark(freshContext(icon), "diamond", BASELINE, 6, 6, 5);
    }
    const widen = selectsOthers => Object.assign(state, {selectsOthers}).update();
    if (state.frontSize && present.length > 1) byId("groups").append(checkbox(false, widen, "select beyond the front"));
    const change = colourBy => Object.assign(state, {colourBy}).update();
    byId("colours").prepend(columnMenu(state, {label: "Colour", current: state.colourBy, blank: "One colour", change}));
  }

  drawRows() {
    const {colourBy: column, frontSize} = this.state, front = range(frontSize);
    let key = [];
    if (column?.kind === "text") {
      const levels = [...new Set(front.map(row => column.values[row]))].filter(Number.isFinite).sort((a, b) => a - b);
      key = levels.slice(0, LEVEL_COLOURS.length).map(level =>
        element("span", {}, swatch(LEVEL_COLOURS[level % LEVEL_COLOURS.length]), clipped(column.levels[level], 24)));
    } else if (column) {
      const [low, high] = extentOf(column.values, front);
      const ramp = element("span", {className: "ramp", style: `background: linear-gradient(90deg, ${RAMP})`});
      if (low <= high) key = [element("span", {}, short(low, 4), ramp, short(high, 4))];
    }
    byId("colour-key").replaceChildren(...key);
  }
}
