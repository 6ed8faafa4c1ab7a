"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const LEFT = 64, RIGHT = 10, TOP = 6, BOTTOM = 20;
const view = { start: 0, end: data.span };

function unpack(text, Type) {
  const raw = atob(text), bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
  return new Type(bytes.buffer);
}

function readTimes() {
  const width = data.timeBytes, bytes = width && unpack(data.times, Uint8Array);
  return new Float64Array(data.count).map((_, i) => {
    if (!width) return (i * data.span) / (data.count - 1);
    let whole = 0;
    for (let k = width - 1; k >= 0; k--) whole = whole * 256 + bytes[i * width + k];
    return (whole / (256 ** width - 1)) * data.span;
  });
}

function readAtoms() {
  const precise = unpack(data.precise, Float64Array), rough = unpack(data.rough, Float32Array);
  return Array.from({ length: precise.length / 4 }, (_, j) => {
    const [time, frequency, start, stop] = precise.subarray(4 * j, 4 * j + 4);
    const [width, phase, bend, size, mode] = rough.subarray(5 * j, 5 * j + 5);
    return { time, frequency, start, stop, width, phase, chirp: bend / width ** 2, size: size * data.scale, mode };
  });
}

const times = readTimes(), atoms = readAtoms();
const residual = Float64Array.from(unpack(data.residual, Int16Array), (v) => (v === -32768 ? NaN : v * data.scale));
const signal = residual.slice(), modes = new Map();

function firstAt(value) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < value) low = middle + 1; else high = middle;
  }
  return low;
}

function sumAtoms() {
  for (const canvas of document.querySelectorAll("canvas.mode")) modes.set(+canvas.dataset.mode, new Float32Array(times.length));
  for (const a of atoms) {
    const mode = modes.get(a.mode), end = firstAt(Math.min(a.time + 5 * a.width, a.stop));
    for (let i = firstAt(Math.max(a.time - 5 * a.width, a.start)); i < end; i++) {
      const u = times[i] - a.time, turns = u * (a.frequency + (a.chirp * u) / 2);
      const value = a.size * Math.exp(-0.5 * (u / a.width) ** 2) * Math.cos(2 * Math.PI * (turns % 1) + a.phase);
      signal[i] += value;
      if (mode) mode[i] += value;
    }
  }
}

function ticks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((k) => k * power >= rough * 0.999), found = [];
  for (let k = Math.ceil(low / step); k * step <= high && found.length < 30; k++) {
    const value = +(k * step).toPrecision(14), size = Math.abs(value);
    found.push([value, size && (size < 1e-4 || (size >= 1e6 && step >= 1e4)) ? value.toExponential() : String(value)]);
  }
  return found;
}

function dateText(seconds, step) {
  const text = new Date(Math.round(seconds * 1000)).toISOString().replace("T", " ");
  return step >= 86400 ? text.slice(0, 10) : step >= 60 ? text.slice(0, 16) : text.slice(11, step >= 1 ? 19 : 23);
}

function timeTicks(count) {
  const low = data.origin + view.start, high = data.origin + view.end, rough = (high - low) / count, year = 31557600;
  if (!data.dated) return ticks(low, high, count).map(([value, text]) => [value - data.origin, text]);
  if (rough > year / 2) {
    const years = ticks(1970 + low / year, 1970 + high / year, Math.min(count, (high - low) / year));
    return years.map(([value, text]) => [Date.UTC(value, 0) / 1000 - data.origin, text]);
  }
  const unit = [86400, 3600, 60, 1].find((size) => rough > size / 2) ?? 0.001;
  const found = ticks(low / unit, high / unit, Math.min(count, (high - low) / unit));
  return found.map(([value]) => [value * unit - data.origin, dateText(value * unit, unit)]);
}

// Clears a canvas, draws its axes, and returns the pen with the maps from data to pixels.
function frame(canvas, [start, end], [low, high], ticksAlong) {
  const width = canvas.clientWidth, height = canvas.clientHeight, pen = canvas.getContext("2d");
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  if (!(high >= low)) [low, high] = [-1, 1];
  const margin = Math.max(0.06 * (high - low), 1e-5 * Math.abs(high)) || 1;
  [low, high] = [low - margin, high + margin];
  const x = (value) => LEFT + ((value - start) / (end - start)) * (width - LEFT - RIGHT);
  const y = (value) => height - BOTTOM - ((value - low) / (high - low)) * (height - BOTTOM - TOP);
  pen.font = "11px system-ui, sans-serif";
  const mark = (box, text, left, top, align) => {
    pen.fillStyle = "#e8e8e8";
    pen.fillRect(...box);
    pen.fillStyle = "#555";
    pen.textAlign = align;
    pen.fillText(text, left, top);
  };
  for (const [value, text] of ticks(low, high, height / 30)) mark([LEFT, y(value), width - LEFT - RIGHT, 1], text, LEFT - 5, y(value) + 4, "right");
  for (const [value, text] of ticksAlong(width / 130)) mark([x(value), TOP, 1, height - BOTTOM - TOP], text, x(value), height - 5, "center");
  pen.beginPath();
  pen.rect(LEFT, TOP, width - LEFT - RIGHT, height - BOTTOM - TOP);
  pen.strokeStyle = "#bbb";
  pen.stroke();
  pen.clip();
  pen.beginPath();
  return { pen, x, y };
}

function range(values) {
  let low = Infinity, high = -Infinity;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < low) low = values[i];
    if (values[i] > high) high = values[i];
  }
  return [low, high];
}

function drawSeries(canvas, values, colour) {
  const first = Math.max(firstAt(view.start) - 1, 0), last = Math.min(firstAt(view.end) + 1, times.length);
  const { pen, x, y } = frame(canvas, [view.start, view.end], range(values.subarray(first, last)), timeTicks);
  // Samples that share a pixel column are drawn as their range.
  let joined = false;
  for (let i = first; i < last; ) {
    const left = x(times[i]), next = Math.max(i + 1, Math.min(last, firstAt(times[i] + (view.end - view.start) / canvas.clientWidth / 2)));
    const [low, high] = range(values.subarray(i, next));
    if (high >= low) {
      if (!joined) pen.moveTo(left - 1, y(low));
      pen.lineTo(left, y(low));
      pen.lineTo(left, y(high));
    }
    joined = high >= low;
    i = next;
  }
  pen.strokeStyle = colour;
  pen.lineJoin = "bevel";
  pen.stroke();
}

function drawAtoms(canvas) {
  const { pen, x, y } = frame(canvas, [view.start, view.end], [0, data.top * data.factor || 1], timeTicks);
  const peak = range(atoms.filter((a) => a.frequency && a.time >= 0 && a.time <= data.span).map((a) => a.size))[1];
  pen.lineWidth = 3;
  for (const a of atoms) {
    const ends = [Math.max(a.time - a.width, a.start, view.start), Math.min(a.time + a.width, a.stop, view.end)];
    if (ends[1] <= ends[0]) continue;
    pen.beginPath();
    for (const time of ends) pen.lineTo(x(time), y((a.frequency + a.chirp * (time - a.time)) * data.factor));
    pen.globalAlpha = peak > 0 ? 0.1 + 0.9 * Math.sqrt(Math.min(a.size / peak, 1)) : 1;
    pen.strokeStyle = data.colours[a.mode % data.colours.length];
    pen.stroke();
  }
}

function drawSpectrum(canvas) {
  const [frequency, level] = data.spectrum, top = frequency.at(-1);
  const { pen, x, y } = frame(canvas, [0, top], range(level), (count) => ticks(0, top, count));
  frequency.forEach((value, i) => pen.lineTo(x(value), y(level[i])));
  pen.strokeStyle = "#777";
  pen.stroke();
}

const seriesOf = (canvas) => ({ signal, residual })[canvas.className] ?? modes.get(+canvas.dataset.mode);

function draw(canvas) {
  if (canvas.className === "atoms") return drawAtoms(canvas);
  if (canvas.className === "spectrum") return drawSpectrum(canvas);
  const colour = { signal: "#222", residual: "#777" }[canvas.className];
  drawSeries(canvas, seriesOf(canvas), colour ?? data.colours[canvas.dataset.mode % data.colours.length]);
}

function show(start, end) {
  const length = Math.min(Math.max(end - start, (4 * data.span) / data.count / 100), data.span);
  view.start = Math.min(Math.max(start, 0), data.span - length);
  view.end = view.start + length;
  const digits = Math.min(Math.max(0, 3 - Math.floor(Math.log10(length))), 20);
  const text = (time) => (data.dated ? dateText(data.origin + time, Math.max(length / 50, 60)) : (data.origin + time).toFixed(digits));
  document.getElementById("range").value = `${text(view.start)} to ${text(view.end)}`;
  document.querySelectorAll("canvas").forEach(draw);
}

function zoomByDragging(canvas) {
  let from = null;
  const timeAt = (left) => view.start + ((left - LEFT) / (canvas.clientWidth - LEFT - RIGHT)) * (view.end - view.start);
  canvas.onpointerdown = (event) => {
    from = event.offsetX;
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (from === null) return;
    const [a, b] = [from, event.offsetX].sort((p, q) => p - q);
    canvas.style.background = `linear-gradient(90deg, #fff ${a}px, #cde4f5 ${a}px ${b}px, #fff ${b}px)`;
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => {
    if (event.type === "pointerup" && from !== null && Math.abs(event.offsetX - from) > 4) {
      show(timeAt(Math.min(from, event.offsetX)), timeAt(Math.max(from, event.offsetX)));
    }
    from = null;
    canvas.style.background = "";
  };
  canvas.ondblclick = () => show(0, data.span);
}

function wav(values, peak) {
  const file = new DataView(new ArrayBuffer(44 + 2 * values.length)), rate = Math.round(data.rate);
  for (const [at, text] of [[0, "RIFF"], [8, "WAVEfmt "], [36, "data"]]) [...text].forEach((c, k) => file.setUint8(at + k, c.charCodeAt(0)));
  const fields = [[4, file.byteLength - 8], [16, 16], [20, 0x10001], [24, rate], [28, 2 * rate], [32, 0x100002], [40, 2 * values.length]];
  for (const [at, value] of fields) file.setUint32(at, value, true);
  values.forEach((value, i) => file.setInt16(44 + 2 * i, 32767 * Math.max(-1, Math.min(1, value / peak)), true));
  return URL.createObjectURL(new Blob([file], { type: "audio/wav" }));
}

sumAtoms();
const loudest = Math.max(1, ...range(signal).map(Math.abs));
for (const player of document.querySelectorAll("audio")) player.src = wav(seriesOf(player.closest("section").querySelector("canvas")), loudest);
document.querySelectorAll("canvas:not(.spectrum)").forEach(zoomByDragging);
for (const [id, [a, b]] of Object.entries({ in: [0.25, 0.75], out: [-0.5, 1.5], left: [-0.5, 0.5], right: [0.5, 1.5] })) {
  document.getElementById(id).onclick = () => show(view.start + a * (view.end - view.start), view.start + b * (view.end - view.start));
}
document.getElementById("reset").onclick = () => show(0, data.span);
addEventListener("resize", () => show(view.start, view.end));
show(0, data.span);
