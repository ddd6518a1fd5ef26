// Plotly's figures are drawn when shown and freed when hidden: a browser allows only a few 3-D plots at a time.

const figures = JSON.parse(document.getElementById("figures").textContent);
function show() {
  const choices = [...document.querySelectorAll("select")];
  for (const part of document.querySelectorAll("section"))
    part.hidden = choices.some(choice => (part.dataset[choice.name] ?? choice.value) !== choice.value);
  for (const plot of document.querySelectorAll(".plot")) {
    const figure = figures[plot.dataset.figure], visible = plot.offsetParent !== null;
    if (visible && !plot.data) Plotly.newPlot(plot, figure.data, figure.layout, {responsive: true, displaylogo: false});
    if (!visible && plot.data) Plotly.purge(plot);
  }
}
document.addEventListener("change", show);
show();
