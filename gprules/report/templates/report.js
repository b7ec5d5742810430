const CONFIG = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  showTips: false,
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
};

async function draw(figure) {
  const plot = figure.querySelector(".plot");
  if (plot.data) return Plotly.Plots.resize(plot);
  const { data, layout, ...painted } = JSON.parse(figure.querySelector("script").textContent);
  await Plotly.newPlot(plot, data, layout, CONFIG);
  if (painted.series) new Gantt(plot, painted, figure.querySelector("input"));
}

for (const menu of document.querySelectorAll(".choose select")) {
  menu.addEventListener("change", () => {
    const figures = [...menu.closest("section").querySelectorAll("figure")];
    figures.forEach((figure, index) => (figure.hidden = index !== menu.selectedIndex));
    draw(figures[menu.selectedIndex]);
  });
}

Promise.all([...document.querySelectorAll("figure:not([hidden])")].map(draw)).then(() => {
  document.body.dataset.drawn = "true";
});
