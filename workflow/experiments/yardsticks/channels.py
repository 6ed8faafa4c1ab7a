"""`decompose_channels` beside the methods for several channels, each at the best of a grid."""

import warnings
from collections.abc import Callable, Iterator
from itertools import product
from time import process_time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

import srmd
from experiments.common import tables
from experiments.common.scoring import blind_errors
from experiments.common.seeds import SEEDS
from experiments.common.signal import Array
from experiments.yardsticks import gallery

SOURCES = 3
COLOURS = ("white", "pink", "red", "brown")
JOINT, LIMIT = "decompose_channels", "least squares on the true waveforms"


class Case(NamedTuple):
    y: Array  # (C, m)
    truth: Array  # (K, C, m)
    courses: Array  # (K, m), complex


def _tones(rng: gallery.Rng, u: Array) -> Array:
    while np.diff(frequencies := np.sort(rng.uniform(0.02, 0.45, SOURCES))).min() < 4 / u.size:
        pass
    return np.exp(2j * np.pi * np.outer(frequencies, u * u.size))


def _modulated(rng: gallery.Rng, u: Array) -> Array:
    """A chirp, a vibrato and a tremolo, at random frequencies, so that they may cross."""
    start, stop, first, second = rng.uniform(0.04, 0.42, 4) * u.size
    swing, beat = (np.sin(2 * np.pi * (rng.uniform(1, 3) * u + rng.random())) for _ in range(2))
    turns = [u * (start + (stop - start) * u / 2), first * u + rng.uniform(0.5, 1.5) * swing, second * u]
    return np.exp(2j * np.pi * np.array(turns)) * [1 + 0 * u, 1 + 0 * u, 1 + 0.5 * beat]


KINDS = {"tones": (_tones, 500), "modulated": (_modulated, 1000)}


def draw(kind: str, seed: int, snr_db: float, count: int = 8) -> Case:
    """Three sources with random complex gains in `count` channels, and white noise."""
    (make, m), rng = KINDS[kind], np.random.default_rng([300 + list(KINDS).index(kind), seed])
    courses = make(rng, np.arange(m) / m)
    truth = (rng.normal(size=(SOURCES, count, 2)) @ [1, 1j])[:, :, None] * courses[:, None]
    clean = truth.real.sum(axis=0)
    return Case(clean + rng.normal(0, clean.std() * 10 ** (-snr_db / 20), clean.shape), truth.real, courses)


def correlated_noise(colour: str, seed: int, count: int = 8, m: int = 1000) -> Array:
    """Mixtures of as many noises of one colour, and a little white noise in each channel."""
    rng = np.random.default_rng([310, seed])
    noises = np.array([gallery.pure_noise(colour, int(each), m) for each in rng.integers(2**31, size=count)])
    mixed = rng.normal(size=(count, count)) * 0.6 ** np.arange(count) @ noises
    return mixed / mixed.std() + 0.1 * rng.normal(size=mixed.shape)


def on_courses(y: Array, courses: Array) -> Array:
    """The modes (K, C, m) by least squares on complex time courses."""
    weights = np.linalg.lstsq(np.vstack([courses.real, -courses.imag]).T, y.T)[0]
    gains = weights[: len(courses)] + 1j * weights[len(courses) :]
    return (gains[:, :, None] * courses[:, None]).real


def _dmd(y: Array) -> Iterator[Array]:
    from pydmd import BOPDMD

    n = np.arange(y.shape[1])
    power = np.sum(np.abs(np.fft.rfft(y, 4 * n.size)) ** 2, axis=0)
    peaks = signal.find_peaks(power, distance=12)[0]
    angles = 2 * np.pi * peaks[np.argsort(-power[peaks])[:SOURCES]] / (4 * n.size)
    # From its own first guess, and from the periodogram's peaks.
    for delays, start, constraints in product(
        (1, 30), (None, 1j * np.append(angles, -angles)), (set(), {"imag"})
    ):
        stacked = np.vstack([y[:, k : y.shape[1] - delays + k + 1] for k in range(delays)])
        fit = BOPDMD(svd_rank=2 * SOURCES, init_alpha=start, use_proj=delays > 1, eig_constraints=constraints)
        try:
            with warnings.catch_warnings(action="ignore"):
                fit.fit(stacked, n[: stacked.shape[1]])
        except np.linalg.LinAlgError:  # A pole ran away. The other settings stand.
            continue
        poles = fit.eigs[np.argsort(-fit.eigs.imag)[:SOURCES]]
        yield on_courses(y, np.exp(np.outer(np.clip(poles.real, -0.1, 0.1) + 1j * poles.imag, n)))


def _mssa(y: Array) -> Iterator[Array]:
    """Leading components, in pairs by their frequencies; and the tones that ESPRIT finds in them."""
    for lags in (20, y.shape[1] // 5, y.shape[1] // 2, 4 * y.shape[1] // 5):
        windows = np.lib.stride_tricks.sliding_window_view(y, lags, axis=1)
        flat = windows.reshape(-1, lags)
        vectors = np.linalg.eigh(flat.T @ flat)[1][:, -2 * SOURCES :].T
        vectors = vectors[np.argsort(np.abs(np.fft.rfft(vectors, 8 * lags)).argmax(axis=1))]
        poles = np.log(np.linalg.eigvals(np.linalg.lstsq(vectors.T[:-1], vectors.T[1:])[0]) + 0j)
        yield on_courses(y, np.exp(1j * np.outer(np.sort(poles.imag)[-SOURCES:], np.arange(y.shape[1]))))
        parts = np.array([signal.fftconvolve(windows @ vector, vector[None]) for vector in vectors])
        yield (parts[::2] + parts[1::2]) / np.convolve(np.ones(lags), np.ones(windows.shape[1]))


def _mvmd(y: Array) -> Iterator[Array]:
    import modewise

    starts: Any = ("zero", "uniform", "linear")
    for extra, alpha, init in product((0, 2), (200, 2000, 20_000, 200_000), starts):
        yield np.asarray(modewise.mvmd(y, 1.0, SOURCES + extra, alpha, init=init, tau=0.0).modes)


def _memd(y: Array) -> Iterator[Array]:
    import modewise

    for directions in (16, 64):
        yield np.asarray(modewise.memd(y, 1.0, num_directions=directions).modes)


def _one_by_one(y: Array) -> Iterator[Array]:
    """Rows are lined up by their order of frequency, which is all that a user has."""
    found = [srmd.decompose(row).modes[:SOURCES] for row in y]
    yield np.stack([np.pad(modes, ((0, SOURCES - len(modes)), (0, 0))) for modes in found], axis=1)


METHODS: dict[str, Callable[[Array], Iterator[Array]]] = {
    JOINT: lambda y: iter([srmd.decompose_channels(y).modes]),
    "optimised DMD": _dmd,
    "multichannel SSA": _mssa,
    "multivariate VMD": _mvmd,
    "multivariate EMD": _memd,
    "decompose by channel": _one_by_one,
}


def error(modes: Array, truth: Array) -> float:
    return float(blind_errors(modes.reshape(len(modes), truth[0].size), truth.reshape(len(truth), -1)).mean())


def compare(job: Any) -> None:
    seeds, rows = SEEDS * job.params.seed + np.arange(job.params.settings["cases"]), []
    for kind, levels in job.params.settings["snr_db"].items():
        for snr_db, seed in product(levels, seeds.tolist()):
            y, truth, courses = draw(kind, seed, snr_db)
            row = {"Sources": kind, "SNR (dB)": snr_db, LIMIT: error(on_courses(y, courses), truth)}
            rows.append(
                row | {name: min(error(modes, truth) for modes in run(y)) for name, run in METHODS.items()}
            )
    frame = pd.DataFrame(rows).groupby(["Sources", "SNR (dB)"], sort=False).mean().reset_index()
    caption = (
        f"Relative ℓ2 error (%) of three sources in eight channels: means of {seeds.size} cases. Each peer "
        "is told their number, and has the best of its grid for each case. Least squares is no method."
    )
    tables.write(frame, job.output, caption, best=tables.least(frame[list(METHODS)]))


def is_quiet(colour: str, seed: int) -> bool:
    return not srmd.decompose_channels(correlated_noise(colour, seed)).frequencies.any()


def noise(job: Any) -> None:
    seeds = (SEEDS * job.params.seed + np.arange(job.params.cases)).tolist()
    rows = [(colour, 100 * np.mean([is_quiet(colour, seed) for seed in seeds])) for colour in COLOURS]
    caption = f"Noise that is correlated across eight channels: {len(seeds)} cases of each colour."
    tables.write(pd.DataFrame(rows, columns=["Noise", "No oscillation (%)"]), job.output, caption)


def cost(job: Any) -> None:
    def seconds(call: Callable[[], Any]) -> float:
        start = process_time()
        call()
        return process_time() - start

    rows, seeds = [], range(SEEDS * job.params.seed, SEEDS * job.params.seed + 3)
    srmd.decompose_channels(draw("modulated", 1000, 10).y)  # to warm up
    for count in job.params.counts:
        cases = [draw("modulated", seed, 10, count).y for seed in seeds]
        joint = seconds(lambda: list(map(srmd.decompose_channels, cases)))  # noqa: B023
        apart = seconds(lambda: list(map(srmd.decompose, np.vstack(cases))))  # noqa: B023
        rows.append((count, joint / len(cases), apart / len(cases), joint / apart))
    frame = pd.DataFrame(rows, columns=["Channels", "Together (s)", "One by one (s)", "Ratio"])
    tables.write(
        frame, job.output, "Processor time for three modulated sources in 1000 samples at 10 dB.", digits=2
    )
