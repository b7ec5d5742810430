// Plotly gives a Gantt chart its axes, legend and zoom. The bars are painted on a canvas above it,
// since as SVG elements ten thousand of them would take seconds to zoom.
class Gantt {
  // `series` holds the bars of each of the plot's traces, in columns.
  constructor(plot, { series, links, mostLinks, assemblies }, search) {
    Object.assign(this, { plot, series, links, mostLinks, search, followed: () => true });
    this.assemblies = new Map(assemblies);
    series.forEach((bars) => (bars.labels = new Map(bars.labels)));
    [this.canvas, this.labels, this.tooltip] = ["canvas", "div", "div"].map((tag) => document.createElement(tag));
    [this.labels.className, this.tooltip.className, this.tooltip.hidden] = ["labels", "tooltip", true];
    plot.querySelector(".main-svg").after(this.canvas, this.labels);
    plot.parentElement.append(this.tooltip);

    plot.on("plotly_afterplot", () => this.paint());
    plot.on("plotly_relayouting", (update) => {
      this.tooltip.hidden = true;
      if (plot.layout.dragmode === "pan") this.paint([update["xaxis.range[0]"], update["xaxis.range[1]"]]);
    });
    plot.addEventListener("mousemove", (event) => this.describe(event));
    plot.addEventListener("mouseleave", () => (this.tooltip.hidden = true));
    search.addEventListener("input", () => this.follow(search.value));
    let click; // It waits, since it may be half of the double click that zooms out.
    plot.addEventListener("click", (event) => {
      clearTimeout(click);
      if (!event.target.matches(".nsewdrag") || event.detail > 1) return;
      click = setTimeout(() => this.follow(this.barAt(event)?.job ?? ""), 300);
    });
    this.paint();
  }

  // Plotly writes a date without a zone, and sometimes without its time.
  static position(value) {
    if (typeof value === "number") return value;
    const [day, time = "00:00"] = value.split(/[T ]/);
    return Date.parse(`${day}T${time.length === 2 ? `${time}:00` : time}Z`);
  }

  get shown() {
    return this.series.filter((_, index) => this.plot.data[index].visible !== "legendonly");
  }

  // Where the plot's area is on screen, and how times and rows map to its pixels.
  view(range = this.plot.layout.xaxis.range) {
    const area = this.plot.querySelector(".nsewdrag").getBoundingClientRect();
    const [low, high] = range.map(Gantt.position);
    const rowHeight = area.height / this.plot.layout.yaxis.tickvals.length;
    return { area, rowHeight, x: (time) => ((time - low) / (high - low)) * area.width };
  }

  paint(range) {
    const { area, rowHeight, x } = this.view(range);
    const corner = this.canvas.parentElement.getBoundingClientRect();
    const box = { left: area.left - corner.left, top: area.top - corner.top, width: area.width, height: area.height };
    for (const [side, pixels] of Object.entries(box)) {
      this.canvas.style[side] = this.labels.style[side] = `${pixels}px`;
    }
    [this.canvas.width, this.canvas.height] = [area.width * devicePixelRatio, area.height * devicePixelRatio];
    const pen = this.canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = getComputedStyle(this.labels).font;
    const labels = document.createDocumentFragment();
    for (const bars of this.shown) {
      const fill = bars.style === "hatched" ? Gantt.hatching(pen, bars.colors) : bars.colors;
      bars.rows.forEach((row, index) => {
        const [left, right] = [Math.max(x(bars.starts[index]), -2), Math.min(x(bars.ends[index]), area.width + 2)];
        if (right < left) return;
        const [job, middle] = [bars.groups[index], (row + 0.5) * rowHeight];
        const lit = job === undefined || this.followed(job);
        // A gap parts neighbors where there is room. Widening thin bars in a crowd would overstate the load.
        const thinnest = bars.rows.length < 1000 || (lit && this.search.value) ? 1 : 0;
        const width = right - left > 4 && bars.style !== "shade" ? right - left - 1 : Math.max(right - left, thinnest);
        pen.globalAlpha = lit ? 1 : 0.12;
        pen.fillStyle = Array.isArray(fill) ? fill[index] : fill;
        const half = ((bars.thickness[index] ?? bars.thickness) * rowHeight) / 2;
        const top = Math.round(middle - half);
        const height = Math.max(Math.round(middle + half) - top, 1);
        if (bars.style !== "outlined") pen.fillRect(left, top, width, height);
        if (["hatched", "outlined"].includes(bars.style) && width > 2) {
          pen.strokeStyle = bars.colors;
          pen.strokeRect(left + 0.5, top + 0.5, width - 1, height - 1);
        }
        const text = lit && width > 9 && height > 9 && bars.labels.get(job)?.find((text) => pen.measureText(text).width + 2 <= width);
        if (!text) return;
        const label = labels.appendChild(document.createElement("span"));
        label.textContent = text;
        Object.assign(label.style, { color: bars.ink, left: `${left + width / 2}px`, top: `${middle}px` });
      });
    }
    this.labels.replaceChildren(labels);
    this.paintLinks(pen, x, rowHeight);
  }

  paintLinks(pen, x, rowHeight) {
    const links = this.links.filter((link) => this.followed(link.job));
    if (links.length > this.mostLinks && !this.search.value) return;
    const ink = getComputedStyle(this.labels).color;
    Object.assign(pen, { globalAlpha: 0.8, strokeStyle: ink, fillStyle: ink });
    for (const link of links) {
      const [from, to] = [link.from_row, link.to_row].map((row) => (row + 0.5) * rowHeight);
      pen.stroke(new Path2D(`M${x(link.start)} ${from}L${x(link.end)} ${to}`));
      pen.fillRect(x(link.end) - 2, to - 2, 4, 4);
    }
  }

  static hatching(pen, color) {
    const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 }).getContext("2d");
    Object.assign(tile, { fillStyle: "white", strokeStyle: color, lineWidth: 1.6 });
    tile.fillRect(0, 0, 6, 6);
    tile.stroke(new Path2D("M-1 7L7 -1M-1 1L1 -1M5 7L7 5"));
    return pen.createPattern(tile.canvas, "repeat");
  }

  // The topmost bar under the pointer, or else the nearest within a few pixels.
  barAt(event) {
    const { area, rowHeight, x } = this.view();
    const [pointer, row] = [event.clientX - area.left, (event.clientY - area.top) / rowHeight - 0.5];
    if (pointer < 0 || pointer > area.width) return undefined;
    let [found, nearest] = [undefined, 3.5];
    for (const bars of this.shown) {
      bars.rows.forEach((barRow, index) => {
        if (Math.round(barRow) !== Math.round(row) || !bars.hover.length) return;
        // Among the stripes of a batch, the height decides.
        const beside = Math.max(x(bars.starts[index]) - pointer, pointer - x(bars.ends[index]), 0);
        const distance = beside + Math.abs(barRow - row);
        if (distance <= nearest) [found, nearest] = [{ job: bars.groups[index], text: bars.hover[index] }, distance];
      });
    }
    return found;
  }

  describe(event) {
    const [bar, tooltip] = [this.barAt(event), this.tooltip];
    tooltip.hidden = !bar;
    if (!bar) return;
    tooltip.textContent = bar.text;
    const below = event.clientY + 18;
    tooltip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 20))}px`;
    tooltip.style.top = `${below + tooltip.offsetHeight < innerHeight ? below : below - tooltip.offsetHeight - 30}px`;
  }

  // Picks out the job of this name with its whole assembly, or else every job whose name holds it.
  follow(name) {
    this.search.value = name;
    const exact = this.series.some((bars) => bars.labels.has(name));
    const top = (job) => this.assemblies.get(job) ?? job;
    this.followed = (job) => (exact ? top(job) === top(name) : job.toLowerCase().includes(name.trim().toLowerCase()));
    this.paint();
  }
}
