// The signals, rebuilt from the page's atoms and residual.
"use strict";
const data = JSON.parse(document.getElementById("data").textContent);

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
    return { time, frequency, start, stop, width, phase, chirp: bend / width ** 2, size: size * data.size, mode };
  });
}

function firstAt(value) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < value) low = middle + 1; else high = middle;
  }
  return low;
}

// The sum of the modes in some rows, at every sample.
function summed(rows) {
  const key = rows.join();
  if (sums.has(key)) return sums.get(key);
  const values = new Float64Array(times.length);
  for (const a of atoms.filter((atom) => rows.includes(atom.mode))) {
    const end = firstAt(Math.min(a.time + 5 * a.width, a.stop));
    for (let i = firstAt(Math.max(a.time - 5 * a.width, a.start)); i < end; i++) {
      const u = times[i] - a.time, turns = u * (a.frequency + (a.chirp * u) / 2), z = u / a.width;
      values[i] += a.size * Math.exp(-0.5 * z * z) * Math.cos(2 * Math.PI * (turns - Math.round(turns)) + a.phase);
    }
  }
  sums.set(key, values);
  return values;
}

function range(values) {
  let low = Infinity, high = -Infinity;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < low) low = values[i];
    if (values[i] > high) high = values[i];
  }
  return [low, high];
}

function wav(values, peak) {
  const file = new DataView(new ArrayBuffer(44 + 2 * values.length)), rate = Math.round(data.rate);
  for (const [at, text] of [[0, "RIFF"], [8, "WAVEfmt "], [36, "data"]]) [...text].forEach((c, k) => file.setUint8(at + k, c.charCodeAt(0)));
  const fields = [[4, file.byteLength - 8], [16, 16], [20, 0x10001], [24, rate], [28, 2 * rate], [32, 0x100002], [40, 2 * values.length]];
  for (const [at, value] of fields) file.setUint32(at, value, true);
  values.forEach((value, i) => file.setInt16(44 + 2 * i, 32767 * Math.max(-1, Math.min(1, value / peak)), true));
  return URL.createObjectURL(new Blob([file], { type: "audio/wav" }));
}

const times = readTimes(), atoms = readAtoms(), sums = new Map();
const rowsOf = (chart) => chart.dataset.rows.split(",").map(Number);
const residual = Float64Array.from(unpack(data.residual, Int16Array)).map((v) => (v === -32768 ? NaN : v * data.scale));
const fit = new Float64Array(times.length);
for (const chart of document.querySelectorAll("[id^=source-] > section .chart")) {
  summed(rowsOf(chart)).forEach((value, i) => (fit[i] += value));
  if (chart.closest("details")) sums.delete(chart.dataset.rows);
}
const signal = fit.map((value, i) => value + residual[i]);
