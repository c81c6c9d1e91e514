// Makes each figure.chart interactive, from the description that report/charts.py puts inside it.
(() => {
  "use strict";
  const DAY = 86400;
  const SHORTEST_SPAN = 10 * DAY;
  const SHORTEST_DRAG = 12; // In pixels. Less is a slip of the hand.
  const FONT = "12px system-ui, sans-serif";
  const SOFT = "#59606a";
  const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });
  const exact = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
  const rough = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
  const calendar = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" });

  const tint = (layer) => layer.colour + Math.round(255 * layer.opacity).toString(16).padStart(2, "0");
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

  // A layer's values between two times. A line or a band also has one where it crosses either.
  function valuesInView({ kind, x }, values, [from, to]) {
    const found = values.filter((y, i) => y !== null && x[i] >= from && x[i] <= to);
    for (const edge of ["line", "dashed", "band"].includes(kind) ? [from, to] : []) {
      const i = x.findIndex((time) => time > edge), [before, after] = [values[i - 1], values[i]];
      if (i < 1 || before === null || after === null) continue;
      found.push(before + ((after - before) * (edge - x[i - 1])) / (x[i] - x[i - 1]));
    }
    return found;
  }

  // The vertical axis for a span of time, and a note on whatever that axis cannot show.
  function verticalView(chart, span, log) {
    const seen = chart.layers.map((layer) => {
      const values = [layer.y, layer.low ?? []].flatMap((one) => (one.length ? valuesInView(layer, one, span) : []));
      return { ...layer, values, highest: Math.max(0, ...values) };
    });
    const tallest = seen.reduce((a, b) => (b.highest > a.highest ? b : a));
    const highest = Math.max(tallest.highest, chart.level ?? 0);
    if (log) {
      const all = seen.flatMap((layer) => layer.values).concat(chart.level ?? []);
      const lowest = all.reduce((least, y) => (y > 0 && y < least ? y : least), highest);
      const note = all.includes(0) ? "Cut off at the bottom: a log scale cannot show zero." : "";
      return { range: highest ? [lowest / 1.5, highest * 1.5] : [1, 10], note };
    }
    const firm = Math.max(0, ...seen.filter((layer) => !layer.mayOverflow).map((layer) => layer.highest));
    const top = 1.08 * (Math.max(Math.min(highest, chart.headroom * firm || Infinity), chart.level ?? 0) || 1);
    const note = `Cut off at the top: “${tallest.label}” reaches ${rough.format(highest)}. Log scale shows it.`;
    return { range: [0, top], note: highest > top ? note : "" };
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

  // A count that is drawn by the day is read as the total of the days that it stands for.
  function readings(chart, time) {
    const [name, days] = chart.periods[time] ?? [calendar.format(1000 * time), 1];
    const lines = [];
    for (const layer of chart.layers) {
      const i = layer.x.indexOf(time), y = layer.y[i];
      if (i < (layer.leadIn ? 1 : 0) || y === null) continue;
      const isCount = ["bars", "points", "rings"].includes(layer.kind);
      const total = (value) => (isCount && value * days >= 100 ? exact : rough).format(value * days);
      const range = layer.low ? `${total(layer.low[i])} to ` : "";
      const daily = days > 1 && !layer.low ? ` (${rough.format(y)} a day)` : "";
      lines.unshift(`${layer.label}: ${range}${total(y)}${daily}`);
    }
    return [days > 1 ? `${name}, in all` : name, ...lines].join("\n");
  }

  function showReadout(plot, chart, readout) {
    const { idx, left } = plot.cursor;
    readout.hidden = idx === null || idx === undefined || left < 0;
    if (readout.hidden) return;
    readout.textContent = readings(chart, plot.data[0][idx]);
    const x = plot.over.offsetLeft + left, width = readout.offsetWidth;
    readout.style.left = `${x + width + 16 < plot.width ? x + 12 : Math.max(0, x - width - 12)}px`;
  }

  function axes(chart, log) {
    const axis = { font: FONT, labelFont: FONT, stroke: "#222", grid: { stroke: "#e8eaed", width: 1 } };
    const dates = [[365 * DAY, "{YYYY}", null], [28 * DAY, "{MMM}", "\n{YYYY}"], [1, "{D} {MMM}", "\n{YYYY}"]];
    const labels = (_, ticks) => ticks.map((tick) => (ticks.at(-1) < 1e4 ? rough : compact).format(tick));
    const ticks = log ? { splits: logTicks, filter: (_, all) => all } : {};
    return [
      { ...axis, size: 48, space: 64, values: dates.map((row) => [...row, null, null, null, null, null, 1]) },
      { ...axis, size: 54, space: 36, label: chart.yLabel, labelSize: 18, values: labels, ...ticks },
    ];
  }

  function activate(figure) {
    const chart = JSON.parse(figure.querySelector("script").textContent);
    const canvas = figure.querySelector(".canvas");
    const button = (action) => figure.querySelector(`[data-action="${action}"]`);
    const readout = Object.assign(document.createElement("div"), { className: "readout", hidden: true });
    const times = [...new Set(chart.layers.flatMap((layer) => layer.x))].sort((a, b) => a - b);
    const whole = [times[0] - DAY, times.at(-1) + DAY], wholeLength = whole[1] - whole[0];
    // Monthly or yearly counts need a longer span to keep a few points in view.
    const shortest = Math.min(wholeLength, Math.max(SHORTEST_SPAN, (3 * wholeLength) / times.length));
    const size = () => ({ width: canvas.clientWidth, height: canvas.clientWidth < 600 ? 250 : 300 });
    let plot, span = [Math.max(whole[0], chart.opensAt ?? whole[0]), whole[1]], log = false;
    const length = () => span[1] - span[0];

    // A button with nothing to do stays in place and keeps the focus, so no other gets its click.
    function showState() {
      const isIdle = {
        earlier: span[0] <= whole[0], later: span[1] >= whole[1],
        zoom: length() <= shortest + 1, reset: length() >= wholeLength,
      };
      for (const name in isIdle) button(name).setAttribute("aria-disabled", isIdle[name]);
      button("log").setAttribute("aria-pressed", log);
      figure.querySelector(".cropped").textContent = verticalView(chart, span, log).note;
    }

    function view(end, wanted) {
      const length = Math.min(Math.max(wanted, shortest), wholeLength);
      const max = Math.max(Math.min(end, whole[1]), whole[0] + length);
      span = [max - length, max];
      plot.batch(() => plot.setScale("x", { min: span[0], max }));
    }

    function zoomToSelection() {
      const { left, width } = plot.select;
      if (!width) return;
      const [from, to] = [left, left + width].map((position) => plot.posToVal(position, "x"));
      plot.setSelect({ width: 0, height: 0 }, false);
      if (width >= SHORTEST_DRAG) view((from + to + Math.max(to - from, shortest)) / 2, to - from);
    }

    function build() {
      plot?.destroy();
      const { series, bands, data } = columns(chart, log);
      plot = new uPlot({
        ...size(), series, bands, tzDate: inUtc, legend: { show: false }, axes: axes(chart, log),
        cursor: { y: false, points: { show: false }, drag: { setScale: false }, bind: { dblclick: () => actions.reset } },
        scales: {
          x: { min: span[0], max: span[1] },
          y: { distr: log ? 3 : 1, range: () => verticalView(chart, span, log).range },
        },
        hooks: {
          draw: [(u) => drawMarks(u, chart), showState],
          setCursor: [(u) => showReadout(u, chart, readout)],
          setSelect: [zoomToSelection],
        },
      }, data, canvas);
      canvas.append(readout);
    }

    // Moves the pointer to one of the times, and the view with it if that is out of sight.
    function read(index) {
      const time = times[Math.min(Math.max(index, 0), times.length - 1)];
      if (time <= span[0] || time >= span[1]) view(time + length() / 2, length());
      plot.setCursor({ left: plot.valToPos(time, "x"), top: 0 });
    }

    const lastInView = () => times.findLastIndex((time) => time <= span[1]);
    const step = (by) => read(readout.hidden ? lastInView() : times.indexOf(plot.data[0][plot.cursor.idx]) + by);
    const hideReadout = () => plot.setCursor({ left: -10, top: -10 });
    const actions = {
      earlier: () => view(span[1] - length() / 2, length()),
      later: () => view(span[1] + length() / 2, length()),
      zoom: () => view(span[1], length() / 2),
      reset: () => view(whole[1], wholeLength),
      log() {
        log = !log;
        build();
      },
    };
    const keys = {
      ArrowLeft: () => step(-1), ArrowRight: () => step(1),
      Home: () => read(0), End: () => read(Infinity), Escape: hideReadout,
    };
    for (const [name, action] of Object.entries(actions)) button(name).addEventListener("click", action);
    canvas.addEventListener("keydown", (event) => {
      if (!keys[event.key] || event.altKey || event.metaKey) return;
      event.preventDefault();
      keys[event.key]();
    });
    canvas.addEventListener("focus", () => canvas.matches(":focus-visible") && step(0));
    canvas.addEventListener("blur", hideReadout);
    canvas.addEventListener("touchmove", ({ touches }) => {
      plot.setCursor({ left: touches[0].clientX - plot.over.getBoundingClientRect().left, top: 0 });
    }, { passive: true });
    readout.setAttribute("role", "status");
    figure.classList.add("ready");
    // A folded or printed chart has no width, and is drawn once it gets one.
    const fit = () => canvas.clientWidth && (plot ? plot.setSize(size()) : build());
    new ResizeObserver(() => requestAnimationFrame(fit)).observe(canvas);
    fit();
    Object.defineProperty(figure, "plot", { get: () => plot });
  }

  document.querySelectorAll("figure.chart").forEach(activate);
})();
