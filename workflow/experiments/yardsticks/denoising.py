"""`denoise` on signals that are no few smooth tracks, beside a spectrogram threshold tuned on the truth."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import ShortTimeFFT
from scipy.signal.windows import hann
from scipy.special import eval_hermite

import srmd
from experiments.common import tables
from experiments.common.seeds import SEEDS
from experiments.common.signal import Array
from experiments.yardsticks.gallery import Rng, wave

_LENGTH = 1024
_WIDTHS, _THRESHOLDS = (16, 32, 64, 128, 256, 512), np.arange(0.5, 4.1, 0.25)  # samples; noise deviations


def crossing_chirps(rng: Rng, t: Array) -> Array:
    """Eight linear chirps between random frequencies."""
    ends = rng.uniform(0.03, 0.45, (8, 2))
    return np.sum([wave(rng, t * (a + (b - a) * t / (2 * t.size))) for a, b in ends], axis=0)


def fast_vibrato(rng: Rng, t: Array) -> Array:
    """One tone that swings by a fifth to two fifths of its frequency, 8 to 16 times."""
    centre, depth, rate = rng.uniform(0.15, 0.3), rng.uniform(0.2, 0.4), rng.uniform(8, 16) / t.size
    return wave(rng, np.cumsum(centre * (1 + depth * wave(rng, rate * t))))


def wave_packets(rng: Rng, t: Array) -> Array:
    """Three Hermite functions on carriers. Each is a ring in the spectrogram."""
    packets = []
    for centre in t.size * (np.arange(3) + rng.uniform(0.35, 0.65, 3)) / 3:
        u = (t - centre) / rng.uniform(12, 25)
        shape = eval_hermite(int(rng.integers(0, 12)), u) * np.exp(-(u**2) / 2)
        packets.append(shape / shape.std() * wave(rng, rng.uniform(0.12, 0.38) * t))
    return np.sum(packets, axis=0)


KINDS = {kind.__name__: kind for kind in (crossing_chirps, fast_vibrato, wave_packets)}


def _decibels(estimate: Array, clean: Array) -> float:
    return float(10 * np.log10(np.sum(clean**2) / np.sum((estimate - clean) ** 2)))


def thresholded(y: Array, clean: Array, noise: float) -> float:
    """The best ratio of signal to error (dB) over windows, thresholds, and hard or soft shrinking."""
    found = []
    for width in _WIDTHS:
        transform = ShortTimeFFT(hann(width, sym=False), hop=width // 8, fs=1)
        spectra = transform.stft(y)
        size = np.abs(spectra) / (noise * np.linalg.norm(transform.win))
        for threshold in _THRESHOLDS:
            for gain in (size > threshold, np.maximum(1 - threshold / size, 0)):
                found.append(_decibels(transform.istft(spectra * gain, k1=y.size), clean))
    return max(found)


def case(kind: str, snr_db: float, seed: int) -> dict[str, float]:
    shape, rng = np.random.default_rng([200 + list(KINDS).index(kind), seed]).spawn(2)
    clean = KINDS[kind](shape, np.arange(float(_LENGTH)))
    noise = clean.std() * 10 ** (-snr_db / 20)
    y = clean + rng.normal(0, noise, clean.size)
    ours, rival = _decibels(srmd.decompose(y, seed=seed).denoise(), clean), thresholded(y, clean, noise)
    return {"denoise": ours, "threshold": rival, "least gain": ours - _decibels(y, clean)}


def compare(job: Any) -> None:
    seeds = SEEDS * job.params.seed + np.arange(job.params.cases)
    cases = product(KINDS, job.params.snr_db, seeds.tolist())
    rows = [{"Kind": kind, "SNR (dB)": snr, **case(kind, snr, seed)} for kind, snr, seed in cases]
    groups = pd.DataFrame(rows).groupby(["Kind", "SNR (dB)"], sort=False)
    frame = groups.agg({"denoise": "mean", "threshold": "mean", "least gain": "min"}).reset_index()
    caption = (
        f"Signal over error (dB) after denoising {_LENGTH} samples: means of {seeds.size} cases. For each "
        "case the spectrogram threshold has the window, level and rule that come closest to the truth. "
        "The least gain is that of denoise over the input, in the worst case."
    )
    tables.write(frame, job.output, caption, best=tables.greatest(frame[["denoise", "threshold"]]))
