"use strict";

const CONFIG = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  showTips: false,
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
};

// Plotly writes a date without a zone, and sometimes without its time.
function position(value) {
  if (typeof value === "number") return value;
  const [day, time = "00:00"] = value.split(/[T ]/);
  return Date.parse(`${day}T${time.length === 2 ? `${time}:00` : time}Z`);
}

// The names of the bars that are in view and have room, each in the middle of its visible part.
// They lie over the chart as plain elements, since Plotly would draw every bar again to change them.
function label(plot, layer) {
  const area = plot.querySelector(".nsewdrag").getBoundingClientRect();
  const corner = layer.getBoundingClientRect();
  const [low, high] = plot.layout.xaxis.range.map(position);
  const [pixels, rowHeight] = [area.width / (high - low), area.height / plot.layout.yaxis.tickvals.length];
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = getComputedStyle(layer).font;
  const labels = document.createDocumentFragment();
  for (const trace of plot.data.filter((trace) => trace.visible !== "legendonly")) {
    const choices = new Map(trace.meta.labels);
    const selected = trace.selectedpoints && new Set(trace.selectedpoints);
    trace.meta.groups.forEach((job, index) => {
      const start = position(trace.base[index]);
      const [left, right] = [Math.max(start, low), Math.min(start + trace.x[index], high)];
      if ((right - left) * pixels < 10 || (selected && !selected.has(index))) return;
      const text = choices.get(job).find((text) => ruler.measureText(text).width + 3 <= (right - left) * pixels);
      if (!text) return;
      const element = labels.appendChild(document.createElement("span"));
      element.textContent = text;
      element.style.color = trace.meta.ink;
      element.style.left = `${area.left - corner.left + ((left + right) / 2 - low) * pixels}px`;
      element.style.top = `${area.top - corner.top + (trace.y[index] + 0.5) * rowHeight}px`;
    });
  }
  layer.replaceChildren(labels);
}

// Labels follow the zoom. A click or the search box picks out the bars of one job.
function followJobs(plot, search) {
  const bars = plot.data.filter((trace) => trace.meta.groups.length);
  const layer = Object.assign(document.createElement("div"), { className: "labels" });
  plot.querySelector(".main-svg").after(layer); // Under the layer that holds hover labels.
  const highlight = () => {
    const wanted = search.value;
    const exact = bars.some((trace) => trace.meta.groups.includes(wanted));
    const matches = (job) => (exact ? job === wanted : job.toLowerCase().includes(wanted.trim().toLowerCase()));
    const selectedpoints = bars.map((trace) =>
      wanted ? trace.meta.groups.flatMap((job, index) => (matches(job) ? [index] : [])) : null,
    );
    return Plotly.restyle(plot, { selectedpoints }, bars.map((trace) => plot.data.indexOf(trace)));
  };
  let typing;
  search.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(highlight, 200);
  });
  plot.on("plotly_click", ({ points: [point] }) => {
    const job = point.data.meta.groups[point.pointIndex] ?? "";
    search.value = job === search.value ? "" : job;
    highlight();
  });
  plot.on("plotly_relayouting", () => plot.layout.dragmode === "pan" && layer.replaceChildren());
  plot.on("plotly_afterplot", () => label(plot, layer));
  label(plot, layer);
}

async function draw(figure) {
  const plot = figure.querySelector(".plot");
  if (plot.data) return Plotly.Plots.resize(plot);
  const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
  await Plotly.newPlot(plot, data, layout, CONFIG);
  const search = figure.querySelector("input");
  if (search) followJobs(plot, search);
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
