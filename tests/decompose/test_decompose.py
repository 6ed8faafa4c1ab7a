"""What decompose finds, on signals with known modes."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import soundfile
from common import FREQUENCIES, TONES, N, Y
from experiments.benchmarks.signals import modulated
from experiments.common.scoring import error, match, pair_blind
from experiments.paper import signals
from experiments.yardsticks import gallery

import srmd

U = np.arange(1024) / 1024
SEEDS = range(500, 504)


def wave(turns):
    return np.cos(2 * np.pi * turns)


def errors(result, truth):
    return error(pair_blind(result.modes, np.array(truth)), np.array(truth))


def noisy(modes, level=0.05):
    return np.sum(modes, axis=0) + np.random.default_rng(0).normal(0, level, len(modes[0]))


@pytest.mark.parametrize(
    ("name", "options", "limits"),
    [
        ("intersecting", {}, [2, 2]),
        ("discontinuous", {}, [5, 15, 15]),
        ("triharmonic", {}, [1.3, 4, 16]),
        ("overlapping", {"noise": 0.15}, [8, 8]),
    ],
)
def test_the_papers_signals(name, options, limits):
    found = []
    for seed in range(50 if name in ("triharmonic", "overlapping") else 4):
        t, y, truth = signals.SIGNALS[name](np.random.default_rng(seed), **options)
        found.append(errors(srmd.decompose(y, t, n_modes=len(truth), seed=seed), truth))
    assert np.all(np.mean(found, axis=0) <= limits)


def test_the_gallery_with_no_hint():
    found = {}
    for family, uneven in product(gallery.FAMILIES, (False, True)):
        cases = [gallery.draw(family, seed, 25, uneven) for seed in range(500, 510)]
        found[family, uneven] = [errors(srmd.decompose(y, t), truth).mean() for t, y, truth in cases]
    assert {key: np.median(each) for key, each in found.items() if np.median(each) >= 3} == {}
    wrong_turns = [(*key, k) for key, each in found.items() for k in np.flatnonzero(np.array(each) > 10)]
    assert len(wrong_turns) <= 1, wrong_turns


@pytest.mark.parametrize("colour", ["white", "pink", "red", "brown", "band"])
def test_noise_alone_seldom_has_an_oscillation(colour):
    alarms = [srmd.decompose(gallery.pure_noise(colour, seed)).frequencies.any() for seed in range(500, 530)]
    assert sum(alarms) <= 2


@pytest.mark.parametrize(
    "modes",
    [
        [(1 + 0.9 * wave(5 * U)) * wave(100 * U), (1 + 0.5 * wave(12 * U)) * wave(300 * U)],
        [wave(100 * U), wave(110 * U), wave(120 * U)],
        [wave(100 * U), 0.8 * wave(102.5 * U + 0.3)],
        [wave(200 * U + 12 * wave(1.5 * U)), 0.8 * wave(210 * U)],
        [1.0 * (U > 0.4), wave(30 * U)],
        [wave(8 * U), 0.5 * wave(150 * U) * (np.abs(U % 0.5 - 0.25) < 0.05)],
    ],
    ids=["tremolo", "evenly spaced tones", "close tones", "vibrato through a tone", "step", "intermittent"],
)
def test_textbook_signals(modes):
    result = srmd.decompose(noisy(modes))
    assert len(result.modes) == len(modes)
    assert errors(result, modes).max() < 5


def test_sweeps_keep_their_count_of_cycles_across_gaps():
    modes = [wave(30 * U + 120 * U**3), wave(300 * U - 100 * U**3) * (1 + 0.3 * U)]
    y = noisy(modes)
    y[300:360] = y[700:720] = np.nan
    assert errors(srmd.decompose(y), modes).max() < 2


def test_random_times_reach_past_half_their_mean_rate():
    t = np.random.default_rng(0).uniform(0, 500, 500)
    assert srmd.decompose(noisy([wave(1.3 * t)]), t, max_frequency=2).frequencies == pytest.approx(
        [1.3], 1e-4
    )


def test_hints():
    assert srmd.decompose(noisy(TONES), max_frequency=0.1).frequencies == pytest.approx(
        FREQUENCIES[1:], rel=1e-3
    )
    assert srmd.decompose(Y, noise=1.7).frequencies == pytest.approx(FREQUENCIES[1:], rel=1e-3)


def test_progress_goes_to_standard_error(capsys):
    srmd.decompose(Y, progress=True)
    printed = capsys.readouterr()
    assert (printed.out, printed.err[:12]) == ("", "srmd: pass 1")


@pytest.mark.parametrize("snr_db", [25, 10])
def test_spikes_at_most_double_the_error(snr_db):
    clean, spiked, rng = [], [], np.random.default_rng(0)
    for family in gallery.FAMILIES:
        _, y, truth = gallery.draw(family, 500, snr_db)
        clean.append(errors(srmd.decompose(y, n_modes=len(truth)), truth).mean())
        hit = rng.choice(y.size, y.size // 100, replace=False)
        y[hit] += 10 * y.std() * rng.choice([-1, 1], hit.size)
        spiked.append(errors(srmd.decompose(y, n_modes=len(truth), remove_outliers=True), truth).mean())
    assert np.mean(spiked) <= 2 * np.mean(clean)


@pytest.mark.parametrize("uneven", [False, True])
def test_a_long_mode_stays_one_with_no_seam(uneven):
    t, y, truth = modulated(np.random.default_rng(500), 100_000, uneven)
    result = srmd.decompose(y, t)
    assert len(result.modes) == 3
    assert error(result.modes[::-1].reshape(3, 100, -1), truth.reshape(3, 100, -1)).max() < 6


def test_the_ensemble_covers_the_truth_and_doubts_the_weak_mode():
    modes = np.array([0.12 * wave(300 * U), wave(40 * U)])
    draws = modes.sum(axis=0) + np.random.default_rng(0).normal(0, 0.3, (3, U.size))
    found = [srmd.ensemble(y, n_modes=2) for y in draws]
    assert np.mean([(each.lower <= modes) & (modes <= each.upper) for each in found]) > 0.88
    for each in found:
        assert np.mean(each.upper - each.lower) < 0.15
        assert each.stability[0] < 0.9 < each.stability[1]


def test_the_ensemble_takes_dates_and_gaps():
    series = pd.Series(np.where(N // 20 == 7, np.nan, noisy(TONES)), pd.date_range("2020", periods=400))
    found = srmd.ensemble(series, n_runs=3)
    assert found.stability.min() > 0.95
    assert np.all(found.lower <= found.upper)


def test_gw150914(data):
    t, y = np.loadtxt(data / "fig1-observed-H.txt").T
    curve = np.interp(t, *np.loadtxt(data / "fig1-waveform-H.txt").T)
    assert np.mean([match(srmd.decompose(y, t, seed=seed).denoise(), curve) for seed in range(5)]) >= 0.94


def test_co2(data):
    series = pd.read_csv(data / "co2.csv", index_col=0, parse_dates=True)["co2"]
    result = srmd.decompose(series)
    assert result.frequencies[-3:] * 365.25 * 86400 == pytest.approx([2, 1, 0], rel=0.01)
    assert len(result.sources().modes) == 2


def test_each_harmonic_of_the_bat_is_a_mode(data):
    result = srmd.decompose(np.loadtxt(data / "bat.asc"), fs=1 / 7e-6)
    loudest = np.argsort(-result.envelope()[:, 152])[:3]
    pitches = np.sort(result.instantaneous_frequency()[loudest, 152])
    assert pitches == pytest.approx([22.7e3, 45e3, 67.5e3], rel=0.02)


def test_the_three_largest_tides_are_separate_modes(data):
    table = np.loadtxt(data / "can1998.dtf")
    summary = srmd.decompose(table[:, 5], table[:, 0] / 3600).summary()
    summary = summary[summary["kind"] != "trend"].nlargest(3, "energy_share")
    assert summary["period"].tolist() == pytest.approx([12.4206, 12.0, 25.8193], rel=1e-3)


@pytest.mark.parametrize(("name", "hertz"), [("flute-A4", 443.8), ("vibraphone-C6", 1054.4)])
def test_a_notes_strongest_mode_is_its_fundamental(data, name, hertz):
    y, rate = soundfile.read(data / f"{name}.wav", frames=30_000)
    summary = srmd.decompose(y, fs=rate).summary()
    assert summary["frequency"][summary["energy_share"].idxmax()] == pytest.approx(hertz, rel=0.005)


@pytest.mark.parametrize("size", [8, 1e9])
def test_outliers_of_any_size_are_counted_and_stay_in_the_residual(size):
    n, places = np.arange(600), [40, 41, 42, 200, 333, 599]
    y = np.sin(0.3 * n) + np.random.default_rng(0).normal(0, 0.05, n.size) + size * np.isin(n, places)
    result = srmd.decompose(y, remove_outliers=True)
    assert result.settings["n_outliers"] == len(places)
    np.testing.assert_allclose(result.denoise(), np.sin(0.3 * n), atol=0.03)


def test_remove_outliers_keeps_a_train_of_pulses():
    n = np.arange(400)
    pulses = np.exp(-(((n - np.arange(10, 400, 31.4)[:, None]) / 1.5) ** 2)).sum(axis=0)
    result = srmd.decompose(pulses + np.random.default_rng(0).normal(0, 0.02, n.size), remove_outliers=True)
    np.testing.assert_allclose(result.denoise(), pulses, atol=0.1)
