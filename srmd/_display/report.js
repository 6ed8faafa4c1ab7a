// The charts. Those against time share one view, and each is drawn only while it is unfolded.
const view = { start: 0, end: data.span }, plots = new Map();
const FONT = "11px system-ui, sans-serif", INK = "#1a1a1a", PALE = "#b4b4b4";
const short = (value, digits = 4) => {
  const rounded = +value.toPrecision(digits), size = Math.abs(rounded);
  return size && (size < 1e-4 || size >= 1e7) ? rounded.toExponential() : String(rounded);
};
const ticks = (gain) => (plot, values) => values.map((value) => (value === null ? "" : short(value * gain, 7)));
const axis = (more) => ({ font: FONT, labelFont: FONT, labelSize: 16, stroke: "#555", grid: { stroke: "#0001", width: 1 }, ticks: { size: 3 }, ...more });
// Ticks of a logarithmic axis: the powers of ten, and if those are few, twice and five times them.
const rounds = {
  filter: (plot, values) => values,
  splits(plot, index, low, high) {
    const powers = Array.from({ length: Math.log10(high / low) + 2 }, (_, k) => gainFor(low) * 10 ** k);
    return powers.flatMap((power) => (high < 300 * low ? [power, 2 * power, 5 * power] : power)).filter((v) => v >= low && v <= high);
  },
};
// uPlot's ticks fail for numbers that are huge, tiny, or close together, so it is given ones near 1.
const gainFor = (size) => 10 ** Math.floor(Math.log10(size || 1));
const isFar = !data.dated && Math.abs(data.origin) > 1e4 * data.span;
const timeGain = data.dated ? 1 : gainFor(data.span), timeOrigin = isFar ? 0 : data.origin;
const toX = (time) => (time + timeOrigin) / timeGain, fromX = (x) => x * timeGain - timeOrigin;

function timeText(time) {
  if (!data.dated) return short(data.origin + time, Math.min(15, 5 + Math.ceil(Math.log10(1 + Math.abs(data.origin + time) / (view.end - view.start)))));
  const step = data.span / data.count, text = new Date(Math.round((data.origin + time) * 1000)).toISOString();
  return text.replace("T", " ").slice(0, step > 80000 ? 10 : step > 50 ? 16 : step > 0.9 ? 19 : 23);
}

function timeAxis(isLabelled) {
  const dates = [
    [31e6, "{YYYY}", null, null, null, null, null, null, null, 1],
    [24e5, "{YYYY}-{MM}", null, null, null, null, null, null, null, 1],
    [86400, "{YYYY}-{MM}-{DD}", null, null, null, null, null, null, null, 1],
    [60, "{MM}-{DD} {HH}:{mm}", null, null, null, null, null, null, null, 1],
    [1, "{HH}:{mm}:{ss}", null, null, null, null, null, null, null, 1],
    [0.001, "{mm}:{ss}.{fff}", null, null, null, null, null, null, null, 1],
  ];
  const label = isLabelled ? data.timeLabel + (isFar ? ` after ${data.origin}` : "") : undefined;
  return axis({ size: 24, space: 80, label, values: data.dated ? dates : ticks(timeGain) });
}

// A uPlot with the values under the pointer in its corner. `describe` gives their text.
function create(chart, options, describe) {
  const readout = document.createElement("output");
  const hover = (plot) => (readout.value = plot.cursor.left >= 0 && plot.cursor.idx !== null ? describe(plot) : "");
  const size = { width: chart.clientWidth, height: chart.clientHeight, legend: { show: false }, padding: [8, 18, 0, 0] };
  const tzDate = (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC");
  const plot = new uPlot({ ...size, tzDate, ...options, hooks: { ...options.hooks, setCursor: [hover] } }, options.series.map(() => []), chart);
  chart.append(readout);
  return plot;
}

function timed(chart, { series, y, yAxis, hooks }, describe) {
  const select = (plot) => {
    const { left, width } = plot.select;
    plot.setSelect({ width: 0, height: 0 }, false);
    if (width > 4) show(fromX(plot.posToVal(left, "x")), fromX(plot.posToVal(left + width, "x")));
  };
  chart.ondblclick = () => show(0, data.span);
  const options = {
    series: [{}, ...series],
    scales: { x: { time: data.dated, range: () => [toX(view.start), toX(view.end)] }, y },
    axes: [timeAxis(["fit", "frequencies"].includes(chart.dataset.kind)), axis({ size: 54, space: 26, ...yAxis })],
    cursor: { y: false, points: { show: false }, drag: { setScale: false }, sync: { key: "time", filters: { pub: (type) => type === "mousemove" || type === "mouseleave" } } },
    hooks: { setSelect: [select], ...hooks },
  };
  return create(chart, options, (plot) => describe(fromX(plot.posToVal(plot.cursor.left, "x")), plot));
}

// The samples in view. Where several share a pixel, their lowest and highest stand for them.
function thinned(signals, pixels, gain) {
  const first = Math.max(firstAt(view.start) - 1, 0), last = Math.min(firstAt(view.end) + 1, times.length);
  const columns = [[], ...signals.map(() => [])];
  for (let i = first; i < last; ) {
    const next = Math.max(i + 1, Math.min(last, firstAt(times[i] + (view.end - view.start) / pixels)));
    const ends = next - i > 1 ? [i, next - 1] : [i];
    if (i > first && times[i] - times[i - 1] > data.longGap) columns.forEach((column, k) => column.push(k ? null : toX(times[i])));
    columns[0].push(...ends.map((k) => toX(times[k])));
    signals.forEach((values, k) => {
      const pair = next - i > 2 ? range(values.subarray(i, next)) : ends.map((j) => values[j]);
      columns[k + 1].push(...pair.map((value) => (isFinite(value) ? value / gain : null)));
    });
    i = next;
  }
  return columns;
}

function padded(plot, low, high) {
  if (low === null) return [-1, 1];
  const margin = high - low > 1e-6 * Math.abs(high) ? 0.06 * (high - low) : 0.1 * Math.abs(high) || 1;
  return [low - margin, high + margin];
}

// A tick along the top for each event in view.
const marks = (events) => (plot) => {
  const { ctx, bbox } = plot, size = devicePixelRatio;
  ctx.fillStyle = INK;
  for (const time of events.filter((time) => time >= view.start && time <= view.end))
    ctx.fillRect(plot.valToPos(toX(time), "x", true) - size / 2, bbox.top - 6 * size, size, 6 * size);
};

function folded(chart) {
  const [phases, ...lines] = data.folded[chart.dataset.source], gain = gainFor(Math.max(...range(lines[1].filter((v) => v !== null)).map(Math.abs)));
  const options = {
    series: [{}, { stroke: "#777", paths: () => null, points: { show: true, size: 4, width: 0, fill: "#777" } }, { stroke: chart.dataset.colour, width: 1.5, spanGaps: true, points: { show: false } }],
    scales: { x: { time: false }, y: { range: padded } },
    axes: [axis({ size: 24, label: "Phase (cycles)" }), axis({ size: 54, space: 26, values: ticks(gain) })],
    cursor: { y: false, points: { show: false } },
  };
  const plot = create(chart, options, ({ cursor: { idx } }) => `phase ${short(phases[idx], 3)}: ${short(lines[0][idx] ?? lines[1][idx], 5)} ${data.unit}`);
  plot.setData([phases, ...lines.map((line) => line.map((value) => (value === null ? null : value / gain)))]);
  return { plot, update: () => {} };
}

function waves(chart, signals, names, colours) {
  const gain = gainFor(Math.max(...range(signals[0]).map(Math.abs)));
  const describe = (time) => {
    const after = Math.min(firstAt(time), times.length - 1), i = after - (after > 0 && time - times[after - 1] < times[after] - time);
    const values = signals.map((each, k) => `${names[k]} ${isNaN(each[i]) ? "missing" : short(each[i], 5)}`);
    return `${timeText(times[i])}: ${values.join(", ")} ${data.unit}`;
  };
  const series = colours.map((stroke) => ({ stroke, width: 1, points: { size: 3, fill: stroke } }));
  const events = data.events[chart.dataset.source], hooks = events && { draw: [marks(unpack(events, Float64Array))] };
  const plot = timed(chart, { series, y: { range: padded }, yAxis: { values: ticks(gain) }, hooks }, describe);
  return { plot, update: () => plot.setData(thinned(signals, 2 * chart.clientWidth, gain)) };
}

function frequencies(chart) {
  const shade = unpack(data.shade, Uint8Array), picture = document.createElement("canvas"), gain = gainFor(data.band[1]);
  [picture.width, picture.height] = [shade.length / data.shadeRows, data.shadeRows];
  const pixels = new ImageData(picture.width, picture.height);
  shade.forEach((value, i) => (pixels.data[4 * i + 3] = 0.6 * value));
  picture.getContext("2d").putImageData(pixels, 0, 0);
  const behind = ({ ctx, bbox }) => {
    const perTime = picture.width / data.span;
    ctx.drawImage(picture, view.start * perTime, 0, (view.end - view.start) * perTime, picture.height, bbox.left, bbox.top, bbox.width, bbox.height);
  };
  const curves = data.curves.map((curve) => Array.from(unpack(curve[2], Float32Array), (v) => (v > 0 ? v / gain : null)));
  const count = curves[0]?.length ?? 2, x = Array.from({ length: count }, (_, i) => toX((i * data.span) / (count - 1)));
  const series = data.curves.map(([stroke]) => ({ stroke, paths: () => null, points: { show: true, size: 2, width: 0, fill: stroke } }));
  const describe = (time, plot) => {
    const pointed = plot.posToVal(plot.cursor.top, "y"), at = (k) => curves[k][plot.cursor.idx];
    const [k] = [...curves.keys()].filter(at).sort((a, b) => Math.abs(at(a) - pointed) - Math.abs(at(b) - pointed));
    return k === undefined ? timeText(time) : `${timeText(time)}: ${data.curves[k][1]} at ${short(at(k) * gain)} ${data.frequencyUnit}`;
  };
  const y = { distr: data.logarithmic ? 3 : 1, range: () => data.band.map((edge) => edge / gain) };
  const plot = timed(chart, { series: series.length ? series : [{}], y, yAxis: { values: ticks(gain), ...(data.logarithmic && rounds) }, hooks: { drawClear: [behind] } }, describe);
  return { plot, update: () => plot.setData([x, ...(curves.length ? curves : [data.band.map((edge) => edge / gain)])]) };
}

function spectra(chart) {
  const [frequency, input, left] = data.spectra, gain = gainFor(frequency[0]);
  const options = {
    series: [{}, { stroke: INK, width: 1 }, { stroke: data.accent, width: 1 }],
    scales: { x: { time: false, distr: 3, range: (plot, low, high) => [low, high] }, y: { range: padded } },
    axes: [axis({ size: 24, label: `Frequency (${data.frequencyUnit})`, values: ticks(gain), ...rounds }), axis({ size: 54 })],
    cursor: { y: false },
  };
  const plot = create(chart, options, ({ cursor: { idx } }) => `${short(frequency[idx])} ${data.frequencyUnit}: input ${input[idx]} dB, residual ${left[idx]} dB`);
  plot.setData([frequency.map((value) => value / gain), input, left]);
  return { plot, update: () => {} };
}

function forecast(chart) {
  const [x, ...lines] = data.forecast, gain = gainFor(Math.max(...range(lines[1].filter((v) => v !== null)).map(Math.abs)));
  const edge = { stroke: "#0077bb55", width: 1, points: { show: false } };
  const options = {
    series: [{}, { stroke: "#777", width: 1, points: { show: false } }, { ...edge, stroke: "#0077bb", width: 1.5 }, edge, edge],
    bands: [{ series: [4, 3], fill: "#0077bb22" }],
    scales: { x: { time: data.dated }, y: { range: padded } },
    axes: [timeAxis(true), axis({ size: 54, space: 26, values: ticks(gain) })],
    cursor: { y: false, points: { show: false } },
  };
  const plot = create(chart, options, ({ cursor: { idx } }) => {
    const [seen, mean, low, high] = lines.map((line) => (line[idx] === null ? null : short(line[idx], 5)));
    return `${timeText(x[idx])}: ${mean === null ? (seen ?? "missing") : `${mean} (${low} to ${high})`} ${data.unit}`;
  });
  plot.setData([x.map(toX), ...lines.map((line) => line.map((value) => (value === null ? null : value / gain)))]);
  return { plot, update: () => {} };
}

const MAKERS = {
  fit: (chart) => waves(chart, [signal, fit], ["signal", "fit"], [PALE, INK]),
  modes: (chart) => waves(chart, [summed(rowsOf(chart))], [""], [chart.dataset.colour]),
  residual: (chart) => waves(chart, [residual], [""], [chart.dataset.colour]),
  frequencies,
  spectra,
  forecast,
  folded,
};
const loudest = Math.max(1, ...range(signal).map(Math.abs));

function draw() {
  for (const chart of document.querySelectorAll(".chart:not(details:not([open]) *)")) {
    if (!plots.has(chart)) {
      plots.set(chart, MAKERS[chart.dataset.kind](chart));
      const player = chart.parentElement.querySelector("audio");
      if (player) player.src = wav({ fit: signal, residual }[chart.dataset.kind] ?? summed(rowsOf(chart)), loudest);
    }
    const { plot, update } = plots.get(chart);
    if (plot.width !== chart.clientWidth) plot.setSize({ width: chart.clientWidth, height: chart.clientHeight });
    update();
  }
}

function show(start, end) {
  const length = Math.min(Math.max(end - start, (4 * data.span) / data.count, 1e-12 * Math.abs(timeOrigin)), data.span);
  view.start = Math.min(Math.max(start, 0), data.span - length);
  view.end = view.start + length;
  draw();
}

for (const [id, [a, b]] of Object.entries({ in: [0.25, 0.75], out: [-0.5, 1.5], left: [-0.5, 0.5], right: [0.5, 1.5] })) {
  document.getElementById(id).onclick = () => show(view.start + a * (view.end - view.start), view.start + b * (view.end - view.start));
}
document.getElementById("reset").onclick = () => show(0, data.span);
document.addEventListener("toggle", draw, true);
addEventListener("resize", draw);
draw();
