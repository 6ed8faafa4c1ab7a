"""Steady tones that stand out from the spectrum right around them, however weak they are beside the whole."""

import numpy as np
from scipy import fft, ndimage

from srmd._auto.curves.curve import Curve
from srmd._auto.curves.track import FEWEST_CYCLES, Track
from srmd._auto.curves.waves import quadrature
from srmd._auto.noise.process import Process
from srmd._base import dsp
from srmd._base.compiled import TAU, Array
from srmd._base.gridding import MARGIN, roll_off, spread

SHORT = 100  # Samples. In fewer, a strong tone's leakage fills the whole periodogram.
_ALARMS = 0.004  # The chance that noise alone gives a line.
_TAPERED = 0.15  # Of the record: enough to stop leakage, at a loss of 0.4 dB.
_AROUND = 21, 121  # Independent frequencies in a near and in a wide median.
_DOUBT = 5.5  # Over the root of the number of values: a relative excess that a median seldom has.
_ALIKE = 2.0  # Ratio of noise levels.
_FEWEST_IF_RED = 3  # Cycles. In coloured noise, a weak tone with fewer is as likely to be more of that noise.
_PROMISING = 0.78  # Of the threshold: what a peak must reach before it is fitted exactly.
_FAINTEST = 6e-7  # Of the signal's variance, or 62 dB below it. Fainter lines are rounding and stop bands.
_SIDE_LOBES = 6  # Cycles per record around a line within which another must wait for the next go.
_MOST = 12  # Lines tried in one go.
_LONGEST = 1 << 24  # Points of the transform. Past that, the tracks' own survey must do.
_OVERSAMPLED, _SCALLOP = 2, 0.25  # Points per cycle per record, and the most ln power lost between two.


def find(process: Process, residual: Array, top: float, least: float, most: int = _MOST) -> list[Track]:
    """Tones in `residual` (m,) below the frequency `top`. `process` need only whiten it roughly."""
    x, span = process.x, float(process.x[-1])
    step = 1 / (4 * top)
    size = fft.next_fast_len(int(_OVERSAMPLED * span / step) + 2 * MARGIN + 2, real=True)
    if size > _LONGEST:
        return []
    innovations = process.whiten(residual)
    taper = np.interp(x / span, np.linspace(0, 1, 257), dsp.tukey(257, _TAPERED))
    frequency = np.arange(size // 4) / (size * step)
    spectrum = fft.rfft(spread(x / step + MARGIN, taper * innovations, size))[: frequency.size]
    power = np.abs(spectrum / roll_off(frequency * step)) ** 2 / (taper @ taper + 1e-300)
    per_cell = size * step / min(span, x.size)  # Gaps hold no independent frequencies.
    density = np.interp(frequency, some := np.geomspace(frequency[1], top, 200), process.density(some))
    level = np.maximum(_level(power, per_cell, max(float(np.mean(innovations**2)), 1.0)), least / density)
    ranked = np.sort(density)
    alike = (np.searchsorted(ranked, density * _ALIKE) - np.searchsorted(ranked, density / _ALIKE)) / per_cell
    needed = level * _threshold(frequency * span, top * span, alike + 1)
    ratio = np.where(
        frequency * span > (_FEWEST_IF_RED if len(process.terms) and x.size >= SHORT else FEWEST_CYCLES),
        2 * power / needed,
        0,
    )
    peaks = dsp.peaks(ratio, _PROMISING / 2)
    # The top of a parabola through the logarithms, for a line that falls between two points.
    left, right = (np.log((power[peaks] + 1e-300) / (power[peaks + side] + 1e-300)) for side in (-1, 1))
    ratio[peaks] *= np.exp(np.minimum((left - right) ** 2 / (8 * np.abs(left + right) + 1e-300), _SCALLOP))
    peaks = peaks[ratio[peaks] > _PROMISING]
    found: list[Track] = []
    peaks = peaks[np.argsort(-ratio[peaks], kind="stable")][:_MOST]
    if np.ptp(np.diff(x)) > 0.5:  # Only an exact fit tells a tone from its aliases.
        exact = [np.linalg.norm(_fitted(process, innovations, frequency[peak])[1]) for peak in peaks]
        peaks = peaks[np.argsort(-np.array(exact), kind="stable")]
    for peak in peaks[:most]:
        if any(abs(frequency[peak] - tone.frequency) * span < _SIDE_LOBES for tone in found):
            continue
        if 2 * power[peak] * density[peak] < _FAINTEST * x.size / 2:
            continue
        tone, whitened = _fitted(process, innovations, frequency[peak])
        if whitened @ whitened > needed[peak] and tone.energy > _FAINTEST * x.size and tone.is_sound(top):
            found.append(tone)
            innovations = innovations - whitened
    return found


def _level(power: Array, per_cell: float, usual: float) -> Array:
    """The mean power around each point: the `usual`, but for where the medians around it plainly differ.

    A wide median finds where the spectrum is other than was fitted. A near one to each side keeps a
    resonance, or the edge of a band, from passing for a line.
    """
    stride = max(int(per_cell), 1)
    coarse = power[::stride]
    near, wide = (ndimage.median_filter(coarse, count, mode="mirror") / np.log(2) for count in _AROUND)
    near = np.pad(near, _AROUND[0] // 2, "edge")
    near = np.maximum(near[: coarse.size], near[-coarse.size :])
    near_doubt, wide_doubt = 1 + _DOUBT / np.sqrt(_AROUND)
    level = np.where((wide > usual * wide_doubt) | (wide < usual / wide_doubt**2), wide, usual)
    level = np.where(near > level * near_doubt, near, level)
    return np.repeat(level, stride)[: power.size] + 1e-300


def _threshold(cycles: Array, most: float, alike: Array) -> Array:
    """Noise variances that a line with so many `cycles` in the record must explain.

    Half the alarms are spread evenly over the frequencies, and half over their logarithm. The noise
    is known from the `alike` frequencies where it is about as strong. Few fatten the tail, as in Student's t.
    """
    chance = _ALARMS / 2 * (1 / most + 1 / (np.maximum(cycles, 1) * np.log(most + 1)))
    return 2 * alike * np.expm1(-np.log(chance) / alike)


def _fitted(process: Process, innovations: Array, frequency: float) -> tuple[Track, Array]:
    """The tone near `frequency`, by generalised least squares; and its innovations."""
    x, span = process.x, float(process.x[-1])
    u, level = x - span / 2, process.whiten(np.ones(x.size))
    for refining in (True, True, True, False):
        cosine, sine = quadrature(frequency * u)
        columns = [process.whiten(cosine), process.whiten(sine), level]
        a, b, _ = np.linalg.lstsq(np.transpose(columns), innovations)[0]
        if refining:
            slope = process.whiten(TAU * u * (b * cosine - a * sine))
            shift = np.linalg.lstsq(np.transpose([*columns, slope]), innovations)[0][3]
            frequency += float(np.clip(shift, -0.3 / span, 0.3 / span))
    size = Curve(0.0, span, np.full(4, np.hypot(a, b)), 1.0, 0)
    turns = frequency * span * (np.arange(4) - 1.5) - np.arctan2(b, a) / TAU
    tone = Track(x, 0, x.size, size, False, Curve(0.0, span, turns, 2.0, 2), (span, span))
    return tone, a * columns[0] + b * columns[1]
