"""Many channels at once, and complex signals."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from common import ROOT, relative_error
from experiments.common.scoring import blind_errors, match
from experiments.paper import gravitational
from experiments.yardsticks import channels
from scipy import ndimage, signal

import srmd
from srmd._auto.acceptance import improved
from srmd._auto.channels import bands
from srmd._auto.channels.emitter import Emitter
from srmd._auto.channels.model import JointModel
from srmd._auto.channels.noise import JointNoise
from srmd._auto.channels.search import joint_search
from srmd._auto.channels.sensors import Sensors
from srmd._auto.channels.steps import JOINT_MOVES
from srmd._auto.cost import misfit
from srmd._auto.curves.track import from_chain
from srmd._auto.data import Data
from srmd._auto.model import Change
from srmd._auto.modes import grouping
from srmd._auto.modes.mode import Grid, Mode
from srmd._auto.modes.sources import join_sources
from srmd._auto.noise.periodogram import Periodogram
from srmd._fit.atoms import join
from srmd._fit.model import Part

N = np.arange(600)
COURSES = np.exp(2j * np.pi * np.array([0.31 * N, N * (0.05 + 0.1 * N / 1200)]))
GAINS = np.array([[1, 0.5j, 0, -0.7], [0.4, 1, 0.8 * np.exp(1j), 0.6j]])
TRUTH = (GAINS[:, :, None] * COURSES[:, None]).real


def noise(shape, level=0.05):
    return np.random.default_rng(0).normal(0, level, shape)


@pytest.fixture(scope="module")
def result():
    return srmd.decompose_channels(TRUTH.sum(axis=0) + noise((4, 600)), fs=100)


def test_the_last_row_goes_to_what_varies_most():
    tone = 2 * np.sin(0.7 * N) * np.array([[1], [0.5]]) + noise((2, 600))
    for slow, frequency in ((0.1, 0.7 / (2 * np.pi)), (N / 20, 0)):
        alone, joint = (
            srmd.decompose(tone[0] + slow, n_modes=1),
            srmd.decompose_channels(tone + slow, n_modes=1),
        )
        assert [*alone.frequencies, *joint.frequencies] == pytest.approx([frequency] * 2, abs=1e-4)


def test_rows_line_up_and_shapes_hold_the_gains(result):
    np.testing.assert_allclose(result.modes, TRUTH, atol=0.03)
    np.testing.assert_allclose(result.shapes, GAINS, atol=0.02)
    np.testing.assert_allclose(result.frequencies, [31, 10], atol=0.05)
    np.testing.assert_allclose(result.modes.sum(axis=0) + result.residual, result.y, atol=1e-12)
    assert not result.delays.any()
    for c in range(4):
        np.testing.assert_array_equal(result.channel(c).modes, result.modes[:, c])
        assert len(result.channel(c).summary()) == 2


@pytest.mark.parametrize(
    ("kind", "snr_db", "most"), [("tones", 10, 1.15), ("tones", -10, 1.15), ("modulated", 10, 1.4)]
)
def test_near_least_squares_on_the_true_waveforms(kind, snr_db, most):
    cases = [channels.draw(kind, seed, snr_db) for seed in range(1000, 1004)]
    ours = [channels.error(srmd.decompose_channels(y).modes, truth) for y, truth, _ in cases]
    assert sum(ours) < most * sum(channels.error(channels.on_courses(y, z), truth) for y, truth, z in cases)


@pytest.mark.parametrize("colour", ["white", "pink", "brown"])
def test_correlated_noise_has_no_oscillation(colour):
    for seed in range(1000, 1004):
        assert not srmd.decompose_channels(channels.correlated_noise(colour, seed)).frequencies.any()


@pytest.mark.parametrize("seed", [1026, 1040, 1076])
def test_noise_that_is_less_correlated_at_high_frequencies_has_no_tone_there(seed):
    assert not srmd.decompose_channels(channels.correlated_noise("red", seed)).frequencies.any()


def test_each_channel_has_its_own_unit_trend_and_gaps():
    units, trends = (
        np.array([1e-9, 1, 1e6, 3])[:, None],
        np.array([[0, 5], [2, 0], [-1, 0], [0, 0]]) @ [N / 600, N**0],
    )
    y = (TRUTH.sum(axis=0) + trends + noise((4, 600))) * units
    y[0, 100:200], y[1, 300:380], y[:, 500:505] = np.nan, np.nan, np.nan
    frame = pd.DataFrame(y.T, pd.date_range("2020", periods=600, freq="h"), list("abcd")).assign(dead=7.0)
    found = srmd.decompose_channels(frame.sample(frac=1, random_state=0))
    modes = found.evaluate(frame.index)
    np.testing.assert_allclose(modes[:, :4] / units, [*TRUTH, trends], atol=0.06)
    np.testing.assert_allclose(found.channel("dead").modes.T, [[0, 0, 7]] * 600)
    assert np.isnan(found.residual).sum() == 225 - 25


def test_uneven_times():
    t = np.sort(np.random.default_rng(1).uniform(0, 600, 600))
    truth = (GAINS[:, :, None] * np.exp(2j * np.pi * np.outer([0.3, 0.1], t))[:, None]).real
    np.testing.assert_allclose(
        srmd.decompose_channels(truth.sum(axis=0) + noise((4, 600)), t).modes, truth, atol=0.03
    )


def test_a_rhythm_is_one_band_with_its_shape():
    pole = 0.98 * np.exp(0.2j * np.pi)
    course = signal.lfilter([0.2], [1, -pole], noise((3000, 2), 1) @ [1, 1j])
    found = srmd.decompose_channels((GAINS[1][:, None] * course).real + noise((4, 3000), 0.5))
    (row,) = np.flatnonzero(found.frequencies)
    assert found.summary()["kind"].iloc[row] == "band"
    np.testing.assert_allclose(found.shapes[row] / found.shapes[row, 1], GAINS[1], atol=0.1)


def test_a_burst_that_arrives_later_is_one_source_with_its_delay():
    u = N - 300.0 - np.array([[0], [12.5]])
    y = [[1], [-0.7]] * np.exp(-0.5 * (u / 40) ** 2) * np.cos(2 * np.pi * u * (0.15 + 8e-4 * u))
    found = srmd.decompose_channels(y + noise((2, 600), 0.03))
    assert found.delays.tolist() == [[0, pytest.approx(12.5, abs=0.3)]]
    assert relative_error(found.modes[0], y).max() < 0.05


@pytest.mark.parametrize("frequencies", [(0.2, -0.1), (0.15, -0.15)])
def test_complex_signals_have_signed_frequencies(frequencies):
    truth = np.array([[2j], [1]]) * np.exp(2j * np.pi * np.outer(frequencies, N))
    found = srmd.decompose_channels(truth.sum(axis=0) + 3j + noise((600, 2)) @ [1, 1j])
    np.testing.assert_allclose(found.frequencies, [frequencies[0], 0, frequencies[1]], atol=1e-4)
    np.testing.assert_allclose(found.modes[:, 0], [truth[0], 3j + 0 * N, truth[1]], atol=0.03)
    np.testing.assert_array_equal(found.channel(0, "imag").modes, found.modes[:, 0].imag)
    with pytest.raises(ValueError, match="part="):
        found.channel(0)


def test_a_buildings_resonances_are_one_mode_each_with_their_shapes(data):
    found = srmd.decompose_channels(np.load(data / "building.npy").T, fs=100)
    rows = [np.flatnonzero(np.abs(found.frequencies - hertz) < 0.1) for hertz in (1.88, 2.42, 2.68)]
    assert list(map(len, rows)) == [1, 1, 1]
    assert [set(np.argsort(np.abs(found.shapes[row[0]]))[3:]) for row in rows[:2]] == [{1, 3, 5}, {0, 2, 4}]


@pytest.mark.parametrize("y", [TRUTH[0] + 1j * TRUTH[1], np.zeros((2, 50))])
def test_saved_and_loaded(tmp_path, y):
    found = srmd.decompose_channels(y)
    found.save(tmp_path / "a.npz")
    again = srmd.load(tmp_path / "a.npz")
    for name in ("y", "t", "modes", "residual", "shapes", "delays", "frequencies", "names"):
        np.testing.assert_array_equal(getattr(again, name), getattr(found, name))


def test_the_fixture_of_format_2_still_opens():
    found = srmd.load(ROOT / "tests/fixtures" / "format-2-channels.npz")
    np.testing.assert_allclose(found.modes, TRUTH[:, :, :100], atol=0.01)


def test_fewer_modes_on_request(result):
    assert srmd.decompose_channels(result.y, n_modes=1).modes.shape == (1, 4, 600)
    with pytest.warns(UserWarning, match="only 2"):
        srmd.decompose_channels(result.y, n_modes=5)


@pytest.mark.parametrize(
    "arguments",
    [(TRUTH[0].T,), (TRUTH,), (TRUTH[0], N[:4]), ([[1.0] * 20, [1.0] * 30],), (np.zeros((0, 50)),)],
)
def test_bad_shapes_say_which_axis_is_time(arguments):
    with pytest.raises(ValueError, match="time runs along the second axis"):
        srmd.decompose_channels(*arguments)


@pytest.mark.parametrize("y", [TRUTH[0], COURSES[0]])
def test_decompose_points_here(y):
    with pytest.raises((ValueError, TypeError), match="decompose_channels"):
        srmd.decompose(y)


def test_the_command(command, result):
    names = ["=1+1", "<b>x", "c", "d"]
    pd.DataFrame(result.y.T, pd.Index(N / 100, name="time (s)"), names).to_csv("four.csv")
    printed = json.loads(command("decompose", "four.csv", "--joint", "--json", "-o", "out").stdout)
    assert printed["modes"][0]["amplitudes"] == pytest.approx(np.abs(GAINS[0]), abs=0.02)
    np.testing.assert_allclose(srmd.load("out/decomposition.npz").modes, result.modes, atol=1e-6)
    assert pd.read_csv("out/shapes.csv")["channel"][0] == "'=1+1"
    np.testing.assert_allclose(pd.read_csv("out/3_c/modes.csv")["mode_2"], TRUTH[1, 2], atol=0.03)
    page = Path("out/report.html").read_text("utf-8")
    assert ("&lt;b&gt;x" in page, "<b>x" in page, " 90° " in page) == (True, False, True)
    assert "--force" in command("decompose", "four.csv", "--joint", "-o", "out", code=2).stderr
    assert "--period" in command("decompose", "four.csv", "--joint", "--period", 1, code=2).stderr
    assert "--noise" in command("decompose", "four.csv", "--joint", "--noise", -1, code=2).stderr


def test_neighbouring_bands_are_not_views_of_one_source():
    """Their skirts overlap, so as posterior means they are correlated."""
    x, rng = np.arange(4000.0), np.random.default_rng(0)
    low, high, again = (
        signal.hilbert(
            signal.lfilter([1], [1, -1.99 * np.cos(2 * np.pi * f), 0.995**2], rng.normal(size=4000))
        )
        for f in (0.1, 0.12, 0.1)
    )

    def band(wave, frequency=0.1):
        source = Emitter(x, Mode(join([]), "band", 1.0, frequency), np.zeros(1))
        vars(source)["wave"] = lambda: wave
        return source

    assert band(low).is_a_view_of(band(low + again, 0.101), Periodogram(x))
    assert not band(low + 0.2 * high).is_a_view_of(band(high + 0.2 * low, 0.12), Periodogram(x))


def test_bands_that_a_beam_has_blended_are_parted():
    x, rng = np.arange(20_000.0), np.random.default_rng(0)
    courses = np.array(
        [
            signal.lfilter(
                [0.07], [1, -0.99 * np.exp(2j * np.pi * f)], rng.normal(size=(x.size, 2)) @ [1, 1j]
            )
            for f in (0.1, 0.108)
        ]
    )
    truth, grid = (GAINS[:, :, None] * courses[:, None]).real, Grid(x)
    sensors, sources = Sensors(x, truth.sum(axis=0) + noise((4, x.size), 0.3)), []
    for mixture, frequency in ([1, 0.4], 0.101), ([0.5, 1], 0.106), ([1, -1], 0.104):
        atoms = grid.atoms(np.interp(grid.t, x, (mixture @ courses).real + rng.normal(0, 0.2, x.size)), 0.03)
        parts = [Part("band", frequency=frequency, decay=0.02)]
        sources.append(Emitter(x, Mode(atoms, "band", 1.0, frequency, parts=parts), np.zeros(4)))
    model = JointModel(sensors, tuple(sources), JointNoise.of(sensors, sensors.y))
    model = model.changed(*bands.refitted(model))
    kept = sorted(model.components, key=lambda each: each.frequency)
    assert [each.mode.frequency for each in kept] == pytest.approx([0.1, 0.108], abs=5e-4)
    assert (
        relative_error(np.array([model.values(each).ravel() for each in kept]), truth.reshape(2, -1)).max()
        < 0.28  # One band by itself in this noise has 0.21.
    )


def pulses(count):
    """Two trains (2, count, m), with other shapes in each channel; and their times."""
    n, rng, truth = np.arange(6000), np.random.default_rng(3), []
    times = [period * rng.uniform(0.96, 1.04, 5800 // period).cumsum() for period in (190, 113)]
    for own, width, size in zip(times, (5, 2), (1, 0.3), strict=True):
        u = (n - own[:, None]) / width
        forms = np.sum(np.exp(-(u**2) / 2) * [u, 1 - u**2, u**3 / 3 - u], axis=1)
        truth.append(size * rng.normal(size=(4, 3))[:count] @ forms)
    return np.array(truth), times


@pytest.mark.parametrize("count", [2, 4])
def test_a_train_has_its_own_shape_in_each_channel_and_the_same_times(count):
    truth, times = pulses(count)
    y = truth.sum(axis=0) + noise((count, 6000), 0.02)
    y[0, :30] = np.nan
    found = srmd.decompose_channels(y)
    assert found.summary()["kind"].tolist() == ["events"] * 2
    assert relative_error(found.modes[::-1].reshape(2, -1), truth.reshape(2, -1)).max() < 0.08
    first, last = (found.channel(c).events() for c in (0, count - 1))
    np.testing.assert_allclose(first["time"], last["time"])
    for (_, own), known in zip(first.groupby("source"), times[::-1], strict=True):
        assert np.ptp(own["time"] - known) < 0.5


def test_a_channel_of_loud_noise_loses_no_source():
    truth, _ = pulses(2)
    walk = np.random.default_rng(1).normal(size=6000).cumsum()
    found = srmd.decompose_channels([*(truth.sum(axis=0) + noise((2, 6000), 0.02)), walk])
    trains = found.modes[found.summary()["kind"] == "events", :2]
    assert relative_error(trains[::-1].reshape(2, -1), truth.reshape(2, -1)).max() < 0.08


def test_a_wave_has_one_phase_and_its_own_shape_in_each_channel():
    n, rng = np.arange(3000), np.random.default_rng(0)
    turns = 0.02 * n + 0.8 * np.sin(n / 170) + 0.5 * np.sin(n / 310)
    orders = np.arange(4, 0, -1)[:, None, None]
    truth = (
        (rng.normal(size=(4, 6, 2)) @ [1, 1j])[..., None] * np.exp(2j * np.pi * orders * turns) / orders
    ).real
    y = truth.sum(axis=0) + noise((6, n.size), 0.3)
    found = srmd.decompose_channels(y)
    rates = found.channel(0).instantaneous_frequency()[:4, 100:-100] / orders[:, 0]
    np.testing.assert_allclose(rates, np.tile(rates[-1], (4, 1)), rtol=2e-3)
    alone = relative_error(np.array([srmd.decompose(row).denoise() for row in y[:2]]), truth.sum(axis=0)[:2])
    assert np.all(relative_error(found.modes[:4, :2].sum(axis=0), truth.sum(axis=0)[:2]) < 0.7 * alone)


def slow(rng, shape, width):
    values = ndimage.gaussian_filter1d(rng.normal(size=shape), width, mode="wrap")
    return values / values.std()


def two_wanderers(seed, drift):
    """In three channels (2, 3, m), with gains that drift by this share."""
    rng, u = np.random.default_rng(seed), np.linspace(0, 1, 5000)
    rates = np.array([0.16 + 0 * u, 0.05 + 0.04 * u]) * (1 + 0.02 * slow(rng, (2, u.size), 100))
    gains = np.exp(2j * np.pi * rng.random((2, 3, 1))) + drift * np.tensordot(
        [1, 1j], slow(rng, (2, 2, 3, u.size), 400), 1
    )
    return (gains * np.exp(2j * np.pi * rates.cumsum(axis=1))[:, None]).real


@pytest.mark.parametrize("seed", range(3))
def test_a_source_whose_gains_drift_stays_one_source(seed):
    truth = two_wanderers(seed, 0.3)
    found = srmd.decompose_channels(truth.sum(axis=0) + noise((3, 5000), 0.3))
    for c in range(3):
        assert blind_errors(found.channel(c).sources().modes, truth[:, c]).max() < 12


@pytest.mark.parametrize("seed", range(3))
def test_steady_gains_stay_steady(seed):
    found = srmd.decompose_channels(two_wanderers(seed, 0).sum(axis=0) + noise((3, 5000), 0.3))
    ratios = found.channel(0).envelope()[:2] / found.channel(2).envelope()[:2]
    assert np.ptp(ratios, axis=1).max() < 1e-6


@pytest.mark.parametrize(("lead", "count"), [(0.0, 1), (0.0005, 2)])
def test_what_runs_along_a_source_is_more_of_it_unless_it_keeps_to_one_side(lead, count):
    rng, x, modes = np.random.default_rng(0), np.arange(4000.0), []
    rate = 0.1 * (1 + 0.05 * slow(rng, x.size, 60))
    for gain, own in (1.0, rate), (0.3, rate + lead + 0.0002 * np.sin(x / 100)):
        chain = np.column_stack([x, own, 0 * x, 1 + 0 * x, own.cumsum()])[::10]
        (mode,) = grouping.modes([from_chain(x, chain, 60)], lambda _: 0.01, None)
        mode.gains, mode.energy = np.full(2, gain), 2 * gain**2 * mode.energy
        modes.append(mode)
    join_sources(modes, Data(x, noise(x.size, 1)))
    assert len({mode.source for mode in modes}) == count


def test_two_sweeps_side_by_side_give_no_modes_that_cancel():
    u = np.linspace(0, 1, 5000)
    for seed in range(6):
        rng = np.random.default_rng(seed)
        turns = np.outer([1, 1.02], np.cumsum(0.05 + 0.05 * u))
        courses = np.exp(0.15 * slow(rng, turns.shape, 150) + 2j * np.pi * turns)
        y = ((rng.normal(size=(2, 2, 2)) @ [1, 1j]) @ courses).real + noise((2, u.size), 0.2)
        assert np.all(srmd.decompose_channels(y).modes.std(axis=2) < 2 * y.std(axis=1))


def test_knocks_are_fitted_by_each_samples_stated_error():
    rng, n = np.random.default_rng(0), np.arange(6000)
    size = 0.05 + np.exp(-0.5 * ((n % 150 - 75) / 12) ** 2)
    truth = signal.lfilter([1], [1, -1.8 * np.cos(0.6), 0.81], size * rng.normal(size=(2, n.size)))
    errors = np.where(rng.random(truth.shape) < 0.1, 3.0, 0.05)
    found = srmd.decompose_channels(truth + errors * rng.normal(size=truth.shape), noise=errors)
    assert relative_error(found.modes.sum(axis=0), truth).max() < 0.2


def test_a_brief_channel_that_cannot_part_two_tones_loses_neither():
    courses = np.exp(2j * np.pi * np.outer([0.204, 0.2], N))
    y = (GAINS[:, [0, 1, 3]].T @ courses).real + noise((3, N.size))
    y[2, 30:] = np.nan
    assert srmd.decompose_channels(y).frequencies[:2] == pytest.approx([0.204, 0.2], abs=1e-4)


@pytest.mark.parametrize("seed", range(2, 5))
def test_a_loud_sweep_is_one_mode_in_many_channels(seed):
    rng, n = np.random.default_rng(seed), np.arange(1000.0)
    courses = np.exp(1j * np.array([2 * np.pi * n * (0.1 + 5e-5 * n), 0.21 * n]))
    truth = ((rng.normal(size=(2, 64, 2)) @ [1, 1j])[..., None] * courses[:, None]).real
    found = srmd.decompose_channels(truth.sum(axis=0) + rng.normal(0, 0.3, truth.shape[1:]))
    assert channels.error(found.modes, truth) < 2.5


@pytest.mark.parametrize("snr_db", [-5, 10])
def test_crossing_sweeps_are_near_least_squares_on_the_true_waveforms(snr_db):
    n, errors = np.arange(1000.0), np.zeros(2)
    courses = np.exp(2j * np.pi * n * np.array([0.1 + 1e-4 * n, 0.3 - 1e-4 * n]))
    for rng in map(np.random.default_rng, range(8)):
        truth = ((rng.normal(size=(2, 8, 2)) @ [1, 1j])[..., None] * courses[:, None]).real
        y = truth.sum(axis=0) + rng.normal(0, truth.sum(axis=0).std() * 10 ** (-snr_db / 20), (8, n.size))
        fits = srmd.decompose_channels(y).modes, channels.on_courses(y, courses)
        errors += [channels.error(modes, truth) for modes in fits]
    assert errors[0] < 1.17 * errors[1]


def test_the_cost_is_a_function_of_the_model_alone():
    sensors = Sensors(N.astype(float), TRUTH.sum(axis=0) + noise((4, 600)))
    model = joint_search(sensors, 0)
    cost, residual = model.cost, model.residual.copy()
    for move in JOINT_MOVES.values():
        assert improved(model, move.propose(model, np.random.default_rng(0))).cost <= cost
    again = JointModel(sensors, tuple(map(replace, model.components[::-1])), replace(model.noise))
    assert again.cost == pytest.approx(cost, abs=1e-6)
    np.testing.assert_allclose(again.residual, residual, atol=1e-9)
    np.testing.assert_array_equal(model.residual, residual)
    assert all(model.changed(Change([each])).cost > cost + 100 for each in model.components)


def test_one_channel_has_the_misfit_of_decompose():
    y = signal.lfilter([1], [1, -0.7], noise(600, 1))
    sensors = Sensors(N.astype(float), y[None])
    (process,), (data,) = (joint := JointNoise.of(sensors, y[None])).processes, sensors.channels
    assert joint.misfit(y[None])[0] == pytest.approx(misfit(data, process, process.whiten(y)).cost)


def test_noise_that_the_channels_share_costs_less():
    own = noise((3, 600), 1)
    costs = [srmd.decompose_channels(y).settings["cost"] for y in (own, own + 2 * own[:1])]
    assert costs[0] == pytest.approx(own.size, abs=60)
    assert costs[1] < costs[0] - 600


def test_two_detectors_together_match_a_merger_as_well_as_the_louder_alone(data):
    pytest.importorskip("gwpy", reason="it whitens the strain, and only the workflow needs it")
    series = gravitational.read({path.name: path for path in data.iterdir()}, [35, 350])
    (t, *hanford), (_, *livingston) = series["hanford"], series["livingston"]
    strains, curves = np.stack([hanford, livingston], axis=1)
    fits = [srmd.decompose_channels(strains, t, seed=seed).modes.sum(axis=0) for seed in range(4)]
    assert np.all(np.mean([list(map(match, fit, curves)) for fit in fits], axis=0) > [0.88, 0.77])
