// Puts the views together, each showing at first what is most likely to be of use.

function openingViews(state) {
  const {objectives} = state, front = range(state.frontSize);
  const varies = (column, rows) => rows.some(row => column.values[row] !== column.values[rows[0]] && !Number.isNaN(column.values[row]));
  const isPlottable = column => column.kind !== "text" || column.levels.length <= MOST_LABELLED_LEVELS;
  const variables = state.withRole("variable"), telling = variables.filter(column => column.kind === "float" && varies(column, state.rows));
  const [first, second] = new Set([...telling, ...variables, ...objectives]);

  const pairs = [[], [], [[0, 1]], [[0, 1], [0, 2], [1, 2]], [[0, 1], [2, 3], [0, 3]], [[0, 1], [2, 3], [0, 4]]][objectives.length]
    ?? [[0, 1], [2, 3], [4, 5]];
  const plots = objectives.length > 1 ? pairs.map(pair => pair.map(place => objectives[place])) : [[first, objectives[0]]];

  const room = Math.max(3, Math.floor(byId("parallel").parentNode.clientWidth / 100) - objectives.length);
  const outputs = state.withRole("output").filter(isPlottable).slice(0, Math.max(Math.ceil(room / 3), room - variables.length));
  state.axes = [...objectives, ...[...outputs, ...variables, ...state.withRole("constraint")].filter(isPlottable).slice(0, room)];

  const kinds = variables.find(column => column.kind === "text" && column.levels.length <= LEVEL_COLOURS.length && varies(column, front));
  state.colourBy = kinds ?? (front.length > 1 ? objectives[objectives.length > 2 ? 2 : 0] : null);
  return [...state.frontSize ? plots : [], [first, second]];
}

unpackDesigns(JSON.parse(byId("designs").textContent)).then(designs => {
  byId("explorer").hidden = false;
  const state = new State(designs), plots = openingViews(state);
  byId("scatters").classList.toggle("many", plots.length > 2);
  state.views = [
    ...[Legend, Wishes, Limits, DesignCard, DesignTable, Download, Parallel].map(View => new View(state)),
    ...plots.map(columns => new Scatter(state, columns)),
  ];
  state.update();
}).catch(error => {
  byId("explorer").before(element("p", {className: "notice"}, `This browser cannot show the designs (${error}). They are in front.csv.`));
  throw error;
});
