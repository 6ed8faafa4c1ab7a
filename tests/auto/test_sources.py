"""Kinds, sources and complete, on one signal that has every kind of mode."""

from types import SimpleNamespace

import numpy as np
import pytest
from common import ROOT, Y, relative_error
from experiments.common.scoring import blind_errors
from experiments.yardsticks import rough
from scipy import signal

import srmd
from srmd._auto.curves.track import from_chain, steady_partials
from srmd._auto.data import Data
from srmd._auto.modes import grouping
from srmd._auto.modes.mode import Mode
from srmd._auto.modes.sources import join_sources
from srmd._fit.atoms import make_atoms
from srmd._fit.facts import inherited, make_facts
from srmd._fit.model import Part

N = np.arange(4000)
RNG = np.random.default_rng(0)
TURNS = 0.012 * N + 0.5 * np.sin(N / 400)
LAGS = N - RNG.uniform(100, 160, 30).cumsum()[:, None]
SOURCES = {
    "events": np.sum(3 * np.exp(-0.5 * (LAGS / 4) ** 2) * np.cos(2.2 * LAGS), axis=0),
    "band": signal.lfilter([0.1], [1, -1.98 * np.cos(0.9), 0.9801], RNG.normal(size=N.size)),
    "track": sum(np.cos(2 * np.pi * k * TURNS + k) / k for k in (1, 2, 3)),
    "trend": 2 + N / 2000,
}
WHOLE = sum(SOURCES.values()) + RNG.normal(0, 0.05, N.size)
HOLED = np.where(N // 10 == 200, np.nan, WHOLE)


@pytest.fixture(scope="module")
def result():
    return srmd.decompose(HOLED)


def test_each_harmonic_is_a_mode_and_the_wave_is_one_source(result):
    assert result.summary()["kind"].tolist() == ["events", "band", "track", "track", "track", "trend"]
    summary = result.sources().summary()
    assert summary["kind"].tolist() == list(SOURCES)
    assert summary["fundamental"].iloc[1:].tolist() == pytest.approx(
        [np.nan, 0.012, np.nan], rel=0.02, nan_ok=True
    )
    assert relative_error(result.sources().modes, np.array(list(SOURCES.values()))).max() < 0.2
    np.testing.assert_array_equal(result.sources().sources().modes, result.sources().modes)


def test_every_kind_has_an_envelope_a_frequency_and_values_between_the_samples(result):
    analytic = signal.hilbert(result.modes[:2])[:, 200:-200]
    assert relative_error(result.envelope()[:2, 200:-200], np.abs(analytic)).max() < 0.03
    assert np.median(result.instantaneous_frequency()[1]) == pytest.approx(0.9 / (2 * np.pi), rel=0.03)
    finer = signal.resample(result.modes[:2], 2 * N.size, axis=1)[:, 401:-400:2]
    assert relative_error(result.evaluate(N[200:-200] + 0.5)[:2], finer).max() < 0.03


def test_a_merged_mode_has_the_kind_of_its_larger_part(result):
    assert result.merge(1, 2).summary()["kind"].iloc[1] == "band"
    track_wins = result.modes[4].var() > result.modes[1].var()  # They are within 1 % of each other.
    assert result.merge(1, 4).summary()["kind"].tolist().count("track") == 2 + track_wins
    assert result.merge(1, 3, 4).summary()["kind"].tolist() == ["events", "track", "track", "trend"]


def test_kinds_sources_and_filled_values_are_saved(result, tmp_path):
    for each in (result, result.sources()):
        each.save(tmp_path / "saved.npz")
        loaded = srmd.load(tmp_path / "saved.npz")
        assert loaded.summary().equals(each.summary())
        assert loaded.sources().summary().equals(result.sources().summary())
        np.testing.assert_array_equal(loaded.fill_gaps(), result.fill_gaps())


def test_a_format_1_file_has_kinds_sources_and_complete():
    old = srmd.load(ROOT / "tests" / "fixtures" / "format-1.npz")
    assert old.sources().summary()["kind"].tolist() == ["track", "track"]
    np.testing.assert_allclose(old.complete(3).sum(axis=0), old.fill_gaps(), atol=1e-9)
    np.testing.assert_array_equal(old.fill_gaps()[250:270], old.denoise()[250:270])


@pytest.mark.parametrize("count", [1, 2, 4, 6, 7, 12])
def test_complete_has_so_many_rows_in_order_that_sum_to_the_signal(result, count):
    rows = result.complete(count)
    assert rows.shape == (count, N.size)
    np.testing.assert_allclose(rows.sum(axis=0), result.fill_gaps(), atol=1e-9)
    assert rows.std(axis=1).min() > 1e-3
    power = np.abs(np.fft.rfft(rows * np.hanning(N.size))) ** 2
    assert np.all(np.diff(power @ np.fft.rfftfreq(N.size) / power.sum(axis=1)) < 0.01)


def test_complete_joins_harmonics_first(result):
    assert relative_error(result.complete(4), np.array(list(SOURCES.values()))).max() < 0.25


def test_complete_follows_the_order_given_and_checks_its_count():
    order = np.random.default_rng(0).permutation(400)
    np.testing.assert_allclose(
        srmd.decompose(Y[order], order).complete(3), srmd.decompose(Y).complete(3)[:, order], atol=1e-9
    )
    for count, message in ((0, "at least 1"), (401, "only 400 samples")):
        with pytest.raises(ValueError, match=message):
            srmd.decompose(Y).complete(count)


def test_a_day_and_a_week_are_two_sources():
    day, week = (sum(np.cos(2 * np.pi * k * N / period + k) / k for k in (1, 2, 3)) for period in (24, 168))
    found = srmd.decompose(day + 0.5 * week + RNG.normal(0, 0.1, N.size)).sources()
    assert (1 / found.summary()["fundamental"]).tolist() == pytest.approx([24, 168], rel=1e-3)


def test_the_command_says_when_nothing_oscillates(command):
    np.save("noise.npy", np.random.default_rng(0).normal(size=500))
    assert "--remove-outliers" in command("decompose", "noise.npy").stdout


def test_the_ensemble_takes_a_band():
    y = SOURCES["band"][:1500] + np.random.default_rng(1).normal(0, 0.2, 1500)
    found = srmd.ensemble(y, n_runs=4)
    assert found.decomposition.summary()["kind"].tolist() == ["band"]
    assert found.stability[0] > 0.7


@pytest.mark.parametrize(
    ("kind", "limit"),
    {
        "resonances": 35,
        "bursts_on_rhythm": 10,
        "cycle_on_walk": 25,
        "pulse_wave": 5,
        "run_up": 3,
        "impacts": 5,
    }.items(),
)
@pytest.mark.parametrize("kept", [1, 0.8])
def test_rough_signals_on_even_and_gappy_times(kind, limit, kept):
    t, y, truth = rough.draw(kind, 1000)
    some = np.random.default_rng(0).random(t.size) < kept
    found = srmd.decompose(y[some], t[some]).sources()
    assert blind_errors(found.modes, truth[:, some]).mean() < limit


def test_a_sawtooth_is_a_wave_and_no_train():
    result = srmd.decompose(signal.sawtooth(N[:1200] / 9) + np.random.default_rng(0).normal(0, 0.05, 1200))
    assert result.frequencies[result.frequencies > 0][-3:] * 18 * np.pi == pytest.approx([3, 2, 1], rel=1e-3)


def test_a_mode_at_half_the_sampling_rate():
    y = (-1.0) ** N[:1200]
    assert (
        relative_error(srmd.decompose(y + np.random.default_rng(0).normal(0, 0.1, 1200)).denoise(), y) < 0.05
    )


@pytest.mark.parametrize(
    ("kind", "seed"),
    [("ring_downs", 1002), ("run_up", 0), ("run_up", 1006), ("bursts_on_rhythm", 6)],
    ids=["strikes shared by tracks", "a halved fundamental", "a wave in two pieces", "a broad, slow band"],
)
def test_a_source_that_the_search_may_cut_up_comes_whole(kind, seed):
    _, y, truth = rough.draw(kind, seed)
    assert blind_errors(srmd.decompose(y, seed=seed).sources().modes, truth).max() < 15


def test_joined_modes_have_the_kind_that_holds_most_of_them():
    rng, n = np.random.default_rng(0), np.arange(4000)
    tones = sum(np.cos(frequency * n) for frequency in (0.13, 0.37, 1.9))
    band = signal.lfilter([1], [1, -1.98 * np.cos(0.9), 0.9801], rng.normal(size=n.size))
    found = srmd.decompose(tones + band / band.std() + rng.normal(0, 0.05, n.size))
    summary = found.summary()
    assert summary.loc[summary["energy_share"].idxmax(), "kind"] == "band"
    assert found.merge(*range(len(summary))).summary()["kind"].tolist() == ["track"]


@pytest.mark.parametrize(("interval", "count"), [(1.0, 1), (1.37, 2)])
def test_a_train_joins_the_wave_whose_cycles_its_pulses_are(interval, count):
    wave = from_chain(N * 1.0, np.c_[N, np.gradient(TURNS), 0 * N, 1 + 0 * N, TURNS][::10], 200)
    partials = steady_partials([1, 2, 3], 1 / np.arange(1, 4))
    rows = grouping.modes([wave.but(partials=partials)], lambda _: 0.01, None)
    times = np.interp(np.arange(1, TURNS[-1] - 1, interval), TURNS, N)
    part = Part("train", events=np.c_[times, times - 5, times + 5, 1 + 0 * times])
    train = Mode(make_atoms(times, 0.35, 4.0, 1 + 0 * times), "events", 100.0, 0.35, object(), parts=[part])
    train.train = SimpleNamespace(rings_at=lambda _: False)
    join_sources([*rows, train], Data(N * 1.0, WHOLE))
    assert len({mode.source for mode in (*rows, train)}) == count


@pytest.mark.parametrize(
    ("spans", "count"),
    [([(300, 1000), (1500, 2400), (2900, 3700)], 1), ([(1500, 3999)], 2)],
    ids=["pauses", "only a start"],
)
def test_a_hiss_joins_a_wave_if_they_share_their_pauses(spans, count):
    chain = np.c_[N, 0 * N + 0.06, 0 * N, 1 + 0 * N, 0.06 * N]
    partials = steady_partials([1, 2, 3], np.array([1, 0.5, 0.3]))
    waves = [from_chain(N * 1.0, chain[a:b:10], 50).but(partials=partials) for a, b in spans]
    rows = grouping.modes(waves, lambda _: 0.01, None)
    times = np.concatenate([np.arange(a + 20.0, b - 20, 7) for a, b in spans])
    weights = np.random.default_rng(0).normal(0, 0.2, times.size)
    hiss = Mode(make_atoms(times, 0.33, 4.0, weights), "band", 10.0, 0.33, object())
    join_sources([*rows, hiss], Data(N * 1.0, WHOLE))
    assert len({mode.source for mode in (*rows, hiss)}) == count


def test_a_faint_mode_of_many_atoms_does_not_lend_a_source_its_kind():
    atoms = make_atoms([0.0, 0.0, 0.0], 0.1, 100.0, [1, 50, -49.9], mode=[0, 1, 1])
    modes = np.outer([1, 0.1], np.cos(0.2 * np.pi * N[:50]))
    facts = make_facts(["track", "band"], [0, 0], [0.1, 0.1])
    assert inherited(facts, atoms, np.zeros(3, int), modes)["kind"].tolist() == ["track"]


def test_the_ensembles_bands_hold_knocks_that_ring_anew():
    rng, n = np.random.default_rng(0), np.arange(6000)
    size = 0.05 + np.exp(-0.5 * ((n % 150 - 75) / 12) ** 2)
    truth = signal.lfilter([1], [1, -1.8 * np.cos(0.6), 0.81], size * rng.normal(size=n.size))
    found = srmd.ensemble(truth + rng.normal(0, 0.5, n.size), n_runs=3)
    (row,) = np.flatnonzero(found.decomposition.summary()["kind"] == "events")
    assert np.mean((found.lower[row] < truth) & (truth < found.upper[row])) > 0.9


@pytest.mark.parametrize("seed", range(5))
def test_sources_do_not_depend_on_the_order_of_the_modes(seed):
    turns = [k * TURNS for k in (1, 2, 3, 6, 9)] + [1.37 * k * TURNS for k in (1, 2)] + [0.41 * N]
    modes = []
    for k, own in enumerate(turns):
        track = from_chain(N * 1.0, np.c_[N, np.gradient(own), 0 * N, 1 / (k + 1) + 0 * N, own][::5], 50)
        modes += grouping.modes([track], lambda _: 0.01, None)
    join_sources(
        [modes[k] for k in np.random.default_rng(seed).permutation(len(modes))], Data(N * 1.0, WHOLE)
    )
    labels = [mode.source for mode in modes]
    assert list(map(labels.index, labels)) == [0, 0, 0, 0, 0, 5, 5, 7]
