// How the run went: its hypervolume, and each heuristic's share of the evaluations.

const HEURISTIC_COLOURS = [
  "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7d5ba6", "#b5b52c", "#1f3f66", "#8a5a2b", "#7fd1b9", "#f2a6a0",
];
const percent = share => share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`;

/** A chart over evaluations. `paint(context, x, y)` draws it, and `describe(evaluations)` gives the tip's lines. */
function addChart(id, total, up, paint, describe) {
  const canvas = element("canvas", {role: "img", ariaLabel: byId(id).parentNode.firstChild.textContent});
  const across = {column: {kind: "integer"}, extent: [0, total], label: value => value.toLocaleString("en")};
  let x, y;
  function draw() {
    const context = freshContext(canvas);
    [x, y] = drawFrame(context, across, {column: {}, ...up});
    paint(context, x, y);
  }
  byId(id).append(
    element("div", {className: "layers"}, canvas),
    element("p", {style: "text-align: center; font-size: .87rem; margin: 0"}, "evaluations"),
  );
  canvas.onpointermove = event => showTip(event, describe(clamp(x.value(pointerIn(canvas, event)[0]), 0, total)));
  canvas.onpointerleave = showTip;
  onResize(canvas, draw);
  draw();
}

function showHypervolume({evaluations, hypervolume}) {
  const extent = [Math.min(...hypervolume), Math.max(...hypervolume)];
  function paint(context, x, y) {
    const points = evaluations.map((spent, place) => [x.at(spent), y.at(hypervolume[place])]);
    strokeLine(context, points, HEURISTIC_COLOURS[0], 2);
    context.fillStyle = HEURISTIC_COLOURS[0];
    context.beginPath();
    context.arc(...points.at(-1), 3.5, 0, 7);
    context.fill();
  }
  addChart("hypervolume", evaluations.at(-1), {extent, padding: 0.05}, paint, spent => {
    const place = Math.max(0, evaluations.findLastIndex(mark => mark <= spent));
    return [`After ${counted(evaluations[place], "evaluation")}`, `hypervolume ${short(hypervolume[place], 5)}`];
  });
}

function showShares({edges, heuristics}) {
  let guided = 0;
  for (const heuristic of heuristics)
    heuristic.colour = heuristic.unguided
      ? (heuristic.name === "random" ? "#b9c1ca" : "#7b8794")
      : HEURISTIC_COLOURS[guided++ % HEURISTIC_COLOURS.length];
  const width = stretch => edges[stretch + 1] - edges[stretch];
  function paint(context, x, y) {
    for (const stretch of range(edges.length - 1)) {
      const [left, right] = [stretch, stretch + 1].map(edge => Math.round(x.at(edges[edge])));
      let below = 0;
      for (const heuristic of heuristics)
        for (const [counts, opacity] of [[heuristic.accepted, 1], [heuristic.rejected, 0.3]]) {
          const share = counts[stretch] / width(stretch);
          Object.assign(context, {fillStyle: heuristic.colour, globalAlpha: opacity});
          context.fillRect(left, y.at(below), Math.max(1, right - left - 1), y.at(below + share) - y.at(below));
          below += share;
        }
    }
  }
  byId("shares").append(element("div", {className: "legend"}, ...heuristics.map(({name, share, colour}) =>
    element("span", {}, swatch(colour), `${name} ${percent(share)}`))));
  addChart("shares", edges.at(-1), {extent: [0, 1], label: percent}, paint, spent => {
    const stretch = Math.max(0, edges.findIndex(edge => edge >= spent) - 1);
    const lines = heuristics
      .map(({name, accepted, rejected}) => [name, accepted[stretch] + rejected[stretch], rejected[stretch]])
      .filter(([, count]) => count)
      .sort((first, second) => second[1] - first[1])
      .map(([name, count, rejected]) =>
        `${name} ${percent(count / width(stretch))}${rejected ? `, ${percent(rejected / count)} of it rejected` : ""}`);
    return [`Evaluations ${(edges[stretch] + 1).toLocaleString("en")} to ${edges[stretch + 1].toLocaleString("en")}`, ...lines];
  });
}

{
  const {history, shares} = JSON.parse(byId("progress").textContent);
  if (history) showHypervolume(history);
  if (shares) showShares(shares);
}
