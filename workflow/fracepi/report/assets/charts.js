// Makes each figure.chart interactive, from the description that report/charts.py puts inside it.
(() => {
  "use strict";
  const DAY = 86400;
  const SHORTEST_SPAN = 10 * DAY;
  const FONT = "12px system-ui, sans-serif";
  const SOFT = "#59606a";
  const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });
  const exact = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
  const rough = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
  const calendar = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" });

  const tint = (layer) => layer.colour + Math.round(255 * layer.opacity).toString(16).padStart(2, "0");
  const timesInView = (plot) => plot.series[0].idxs.map((i) => plot.data[0][i]);
  const inUtc = (time) => uPlot.tzDate(new Date(1000 * time), "Etc/UTC");

  function look(layer) {
    const colour = tint(layer);
    const none = () => null;
    const dots = (size, fill) => ({ show: true, size, fill, stroke: colour, width: 1.5 });
    const plain = { stroke: colour, width: 2, points: { show: layer.x.length === 1 } };
    return {
      line: plain,
      dashed: { ...plain, width: 1.5, dash: [6 * devicePixelRatio, 4 * devicePixelRatio] },
      band: { ...plain, stroke: "#0000", points: { show: false } },
      bars: { ...plain, width: 0, fill: colour, paths: uPlot.paths.bars({ size: [0.8, 24] }) },
      points: { ...plain, paths: none, points: dots(layer.x.length > 100 ? 4 : 6, colour) },
      rings: { ...plain, paths: none, points: dots(9, "#0000") },
    }[layer.kind];
  }

  // A band is two series. A log axis has no place for a zero, but a band may reach down to one.
  function columns(chart, log) {
    const series = [{}], bands = [], tables = [];
    for (const layer of chart.layers) {
      const drawn = log && !layer.low ? layer.y.map((y) => (y > 0 ? y : null)) : layer.y;
      for (const values of layer.low ? [drawn, layer.low] : [drawn]) {
        series.push(look(layer));
        tables.push([layer.x, values]);
      }
      if (layer.low) bands.push({ series: [series.length - 2, series.length - 1], fill: tint(layer) });
    }
    return { series, bands, data: tables.length > 1 ? uPlot.join(tables) : tables[0] };
  }

  function yRange(chart, [from, to], log) {
    const seen = (layers) => layers.flatMap((layer) =>
      layer.y.filter((y, i) => y > 0 && layer.x[i] >= from - 3 * DAY && layer.x[i] <= to + 3 * DAY));
    const firm = seen(chart.layers.filter((layer) => !layer.mayOverflow));
    const all = seen(chart.layers).concat(chart.level ?? []);
    if (!all.length) return log ? [1, 10] : [0, 1];
    const highest = Math.max(...all);
    if (log) return [Math.min(...all) / 1.5, highest * 1.5];
    const top = firm.length ? Math.min(highest, chart.headroom * Math.max(...firm)) : highest;
    return [0, 1.08 * Math.max(top, chart.level ?? 0)];
  }

  function logTicks(plot, axis, low, high) {
    const steps = high / low > 300 ? [1] : high / low > 8 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
    const ticks = [];
    for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) {
      ticks.push(...steps.map((step) => step * 10 ** power));
    }
    return ticks.filter((tick) => tick >= low && tick <= high);
  }

  function drawMarks(plot, chart) {
    const { ctx, bbox } = plot, scale = devicePixelRatio;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    Object.assign(ctx, { strokeStyle: SOFT, fillStyle: SOFT, lineWidth: scale, textAlign: "left" });
    Object.assign(ctx, { textBaseline: "top", font: `${11 * scale}px system-ui, sans-serif` });
    const rule = (...ends) => ctx.stroke(new Path2D(`M${ends.join(" ")}`));
    if (chart.level !== null) {
      const y = plot.valToPos(chart.level, "y", true);
      rule(bbox.left, y, bbox.left + bbox.width, y);
    }
    ctx.strokeStyle = chart.marks.length > 8 ? "#b4b9c0" : SOFT;
    ctx.setLineDash([2 * scale, 4 * scale]);
    for (const [time, label] of chart.marks) {
      const x = plot.valToPos(time, "x", true);
      rule(x, bbox.top, x, bbox.top + bbox.height);
      ctx.fillText(label, x + 4 * scale, bbox.top + 2 * scale);
    }
    ctx.restore();
  }

  function readings(chart, time) {
    const lines = [];
    for (const layer of chart.layers) {
      const i = layer.x.indexOf(time), y = layer.y[i];
      if (i < (layer.leadIn ? 1 : 0) || y === null) continue;
      const isCount = ["bars", "points", "rings"].includes(layer.kind) && y >= 100;
      const value = (isCount ? exact : rough).format(y);
      lines.unshift(`${layer.label}: ${layer.low ? `${rough.format(layer.low[i])} to ` : ""}${value}`);
    }
    return [chart.periods[time] ?? calendar.format(1000 * time), ...lines].join("\n");
  }

  function showReadout(plot, chart, readout) {
    const { idx, left } = plot.cursor;
    readout.hidden = idx === null || idx === undefined || left < 0;
    if (readout.hidden) return;
    readout.textContent = readings(chart, plot.data[0][idx]);
    const x = plot.over.offsetLeft + left, width = readout.offsetWidth;
    readout.style.left = `${x + width + 16 < plot.width ? x + 12 : Math.max(0, x - width - 12)}px`;
  }

  function activate(figure) {
    const chart = JSON.parse(figure.querySelector("script").textContent);
    const canvas = figure.querySelector(".canvas");
    const button = (action) => figure.querySelector(`[data-action="${action}"]`);
    const readout = Object.assign(document.createElement("div"), { className: "readout", hidden: true });
    const times = chart.layers.flatMap((layer) => layer.x);
    const whole = [Math.min(...times) - DAY, Math.max(...times) + DAY];
    const size = () => ({ width: canvas.clientWidth, height: canvas.clientWidth < 600 ? 250 : 300 });
    let plot, span = [Math.max(whole[0], chart.opensAt ?? whole[0]), whole[1]], log = false;

    function spanChanged(changed) {
      span = [changed.scales.x.min, changed.scales.x.max];
      button("earlier").disabled = span[0] <= whole[0];
      button("later").disabled = span[1] >= whole[1];
      button("reset").disabled = span[0] <= whole[0] && span[1] >= whole[1];
    }

    function build() {
      plot?.destroy();
      const { series, bands, data } = columns(chart, log);
      const axis = { font: FONT, labelFont: FONT, stroke: "#222", grid: { stroke: "#e8eaed", width: 1 } };
      const dates = [[365 * DAY, "{YYYY}", null], [28 * DAY, "{MMM}", "\n{YYYY}"], [1, "{D} {MMM}", "\n{YYYY}"]];
      const labels = (_, ticks) => ticks.map((tick) => (ticks.at(-1) < 1e4 ? rough : compact).format(tick));
      const ticks = log ? { splits: logTicks, filter: (_, all) => all } : {};
      plot = new uPlot({
        ...size(), series, bands, tzDate: inUtc, legend: { show: false },
        cursor: { y: false, points: { show: false }, bind: { dblclick: () => actions.reset } },
        scales: {
          x: { min: span[0], max: span[1] },
          y: { distr: log ? 3 : 1, range: (u) => yRange(chart, timesInView(u), log) },
        },
        axes: [
          { ...axis, size: 48, space: 64, values: dates.map((row) => [...row, null, null, null, null, null, 1]) },
          { ...axis, size: 54, space: 36, label: chart.yLabel, labelSize: 18, values: labels, ...ticks },
        ],
        hooks: {
          draw: [(u) => drawMarks(u, chart), spanChanged],
          setCursor: [(u) => showReadout(u, chart, readout)],
        },
      }, data, canvas);
      canvas.append(readout);
    }

    function view(end, length) {
      const max = Math.max(Math.min(end, whole[1]), whole[0] + length);
      plot.setScale("x", { min: max - length, max });
    }

    const length = () => span[1] - span[0];
    const actions = {
      earlier: () => view(span[1] - length() / 2, length()),
      later: () => view(span[1] + length() / 2, length()),
      zoom: () => view(span[1], Math.min(length(), Math.max(length() / 2, SHORTEST_SPAN))),
      reset: () => view(whole[1], whole[1] - whole[0]),
      log() {
        log = !log;
        button("log").setAttribute("aria-pressed", log);
        build();
      },
    };
    for (const [name, action] of Object.entries(actions)) button(name).addEventListener("click", action);
    canvas.addEventListener("touchmove", ({ touches }) => {
      plot.setCursor({ left: touches[0].clientX - plot.over.getBoundingClientRect().left, top: 0 });
    }, { passive: true });
    figure.classList.add("ready");
    // A folded or printed chart has no width, and is drawn once it gets one.
    const fit = () => canvas.clientWidth && (plot ? plot.setSize(size()) : build());
    new ResizeObserver(() => requestAnimationFrame(fit)).observe(canvas);
    fit();
    Object.defineProperty(figure, "plot", { get: () => plot });
  }

  document.querySelectorAll("figure.chart").forEach(activate);

  let folded = [];
  addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("details:not([open])")];
    folded.forEach((details) => { details.open = true; });
  });
  addEventListener("afterprint", () => folded.forEach((details) => { details.open = false; }));
})();
