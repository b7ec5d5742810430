"use strict";

const CONFIG = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  showTips: false,
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
};
const LABEL_SIZE = 11;

const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

// Plotly writes a date without a zone, and sometimes without its time.
function position(value) {
  if (typeof value === "number") return value;
  const [day, time = "00:00"] = value.split(/[T ]/);
  return Date.parse(`${day}T${time.length === 2 ? `${time}:00` : time}Z`);
}

// The names of the bars that are in view and have room, each in the middle of its visible part.
function labelsInView(plot, bars) {
  const [low, high] = plot.layout.xaxis.range.map(position);
  const pixels = plot.querySelector(".nsewdrag").getBoundingClientRect().width / (high - low);
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = `${LABEL_SIZE}px ${plot.layout.font.family}`;
  const stops = plot.data.filter((trace) => trace.marker?.pattern && trace.visible !== "legendonly");
  const labels = { x: [], y: [], text: [], color: [] };
  for (const trace of bars.filter((trace) => trace.visible !== "legendonly")) {
    trace.meta.labels.forEach((label, index) => {
      const start = position(trace.base[index]);
      let [left, right] = [Math.max(start, low), Math.min(start + trace.x[index], high)];
      if ((right - left) * pixels < 10) return;
      [left, right] = beforeOrAfterStops(left, right, trace.y[index], stops);
      if ((right - left) * pixels < ruler.measureText(label).width + 3) return;
      const middle = (left + right) / 2;
      labels.x.push(plot.layout.xaxis.type === "date" ? new Date(middle).toISOString().slice(0, -1) : middle);
      labels.y.push(trace.y[index]);
      labels.text.push(literal(label));
      labels.color.push(trace.meta.ink);
    });
  }
  return labels;
}

// Downtime covers the middle of the work that it pauses, so the label moves to the longer side.
function beforeOrAfterStops(left, right, row, stops) {
  for (const trace of stops) {
    trace.y.forEach((stopRow, index) => {
      if (stopRow !== row) return;
      const start = position(trace.base[index]);
      const end = start + trace.x[index];
      if (end <= left || start >= right) return;
      if (start - left > right - end) right = start;
      else left = end;
    });
  }
  return [left, right];
}

// Labels follow the zoom. A click or the search box picks out the bars of one job.
async function followJobs(plot, search) {
  const bars = plot.data.filter((trace) => trace.meta?.groups.length);
  const relabel = () => {
    const { x, y, text, color } = labelsInView(plot, bars);
    const update = { x: [x], y: [y], text: [text], "textfont.color": [color] };
    return Plotly.restyle(plot, update, plot.data.length - 1);
  };
  const highlight = () => {
    const wanted = search.value;
    const exact = bars.some((trace) => trace.meta.groups.includes(wanted));
    const matches = (job) => (exact ? job === wanted : job.toLowerCase().includes(wanted.trim().toLowerCase()));
    const selectedpoints = bars.map((trace) =>
      wanted ? trace.meta.groups.flatMap((job, index) => (matches(job) ? [index] : [])) : null,
    );
    return Plotly.restyle(plot, { selectedpoints }, bars.map((trace) => plot.data.indexOf(trace)));
  };
  search.addEventListener("input", highlight);
  plot.on("plotly_click", ({ points: [point] }) => {
    const job = point.data.meta.groups[point.pointIndex] ?? "";
    search.value = job === search.value ? "" : job;
    highlight();
  });
  plot.on("plotly_relayout", relabel);
  plot.on("plotly_restyle", ([update]) => "visible" in update && relabel());
  await relabel();
}

async function draw(figure) {
  const plot = figure.querySelector(".plot");
  if (plot.data) return Plotly.Plots.resize(plot);
  const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
  const search = figure.querySelector("input");
  if (search) {
    data.push({ type: "scatter", mode: "text", hoverinfo: "skip", showlegend: false, textfont: { size: LABEL_SIZE } });
  }
  await Plotly.newPlot(plot, data, layout, CONFIG);
  if (search) await followJobs(plot, search);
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
