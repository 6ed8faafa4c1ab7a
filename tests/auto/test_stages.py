"""The engine's fitting routines, each by itself."""

import numpy as np
import pytest
from common import envelopes, relative_error
from scipy import signal, stats

from srmd._auto.curves.curve import Bins, smooth
from srmd._auto.curves.pieces import TrendFit
from srmd._auto.curves.track import from_chain, refit, steady_partials
from srmd._auto.data import Data
from srmd._auto.kinds import trend
from srmd._auto.kinds.lines.draft import Draft
from srmd._auto.kinds.lines.prewhitening import prewhiten
from srmd._auto.kinds.tracks.draft import Draft as TrackDraft
from srmd._auto.kinds.tracks.moves import harmonise
from srmd._auto.kinds.tracks.partials import with_partials
from srmd._auto.kinds.tracks.pursuit import Pursuit
from srmd._auto.kinds.tracks.resolution import exponentials
from srmd._auto.kinds.tracks.screen import Screen
from srmd._auto.kinds.tracks.tracing import are_apart
from srmd._auto.kinds.trains import events
from srmd._auto.modes.mode import Grid
from srmd._auto.noise import bands, fitting
from srmd._auto.noise.band_envelopes import with_all_envelopes, with_band_envelopes
from srmd._auto.noise.floor import Floor
from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.process import Process
from srmd._auto.noise.terms import relaxation, resonance
from srmd._auto.pulses import detected
from srmd._fit.atoms import waveform

TERMS = np.array([resonance(1.0, 0.03, 0.1), relaxation(2.0, 0.01)])
N = np.arange(2000.0)


def times(kind, m):
    rng = np.random.default_rng(0)
    x = {
        "even": np.arange(m),
        "gappy": np.flatnonzero(rng.random(2 * m) < 0.7)[:m],
        "uneven": np.sort(rng.uniform(0, m, m)),
    }[kind]
    return (x - x[0]).astype(float)


any_times = pytest.mark.parametrize("kind", ["even", "gappy", "uneven"])


def covariance(term, a, b):
    power, decay, frequency, skew = term
    lag = np.abs(a[:, None] - b)
    return (
        power
        * np.exp(-decay * lag)
        * (np.cos(2 * np.pi * frequency * lag) + skew * np.sin(2 * np.pi * frequency * lag))
    )


def noise(m, seed=1):
    return np.random.default_rng(seed).normal(size=m)


def fitted(x, y):
    bins = Periodogram(x)
    least = Process(bins.x, 1e-9)
    return fitting.fit(bins, y, least, fitting.rough(bins, y, least))


def tone(frequency, amplitude=1.0):
    u = np.linspace(0, N[-1], 20)
    return from_chain(
        N, np.column_stack([u, 0 * u + frequency, 0 * u, 0 * u + amplitude, frequency * u]), 300
    )


@any_times
@pytest.mark.parametrize("swells", [False, True])
def test_the_filter_agrees_with_dense_algebra(kind, swells):
    x, y = times(kind, 300), noise(300)
    swell = 1 + swells * 0.5 * np.sin([x / 20, x / 50])
    process = Process(x, 0.1, TERMS, envelopes(swell if swells else ()))
    dense = 0.1 * np.eye(300) + sum(
        np.outer(g, g) * covariance(k, x, x) for k, g in zip(TERMS, swell, strict=True)
    )
    cost = -2 * stats.multivariate_normal(cov=dense).logpdf(y) - 300 * np.log(2 * np.pi)
    assert process.cost(y) == pytest.approx(cost, rel=1e-9)
    solved, t = np.linalg.solve(dense, y), np.linspace(-20, x[-1] + 20, 77)
    np.testing.assert_allclose(process.solve(y), solved, atol=1e-7)
    mean = np.interp(t, x, swell[0]) * (covariance(TERMS[0], t, x) @ (swell[0] * solved))
    np.testing.assert_allclose(process.mean(solved, [0], t), mean, atol=1e-9)


def test_the_spectrum_is_the_transform_of_the_covariance():
    lags = np.fft.fftfreq(8192, 1 / 8192)
    expected = 0.1 + np.fft.rfft(sum(covariance(term, lags, np.zeros(1))[:, 0] for term in TERMS)).real
    np.testing.assert_allclose(Process(N, 0.1, TERMS).density(np.fft.rfftfreq(8192)), expected, rtol=1e-8)


@any_times
def test_a_band_recovers_its_frequency_width_and_power(kind):
    x = times(kind, 2500)
    y = np.linalg.cholesky(0.1 * np.eye(x.size) + sum(covariance(k, x, x) for k in TERMS)) @ noise(x.size)
    process = fitted(x, y)
    (band,), slow = bands.find(process, 0.5)
    assert band.frequency == pytest.approx(0.1, abs=0.003)
    assert process.terms[band.terms[0], :2] == pytest.approx(TERMS[0, :2], rel=0.35)
    high = np.array([0.4])
    assert process.density(high) == pytest.approx(Process(x, 0.1, TERMS).density(high), rel=0.25)
    assert slow.size == 1


def test_a_swell_follows_a_band_that_comes_and_goes_and_no_other():
    n = np.arange(6000.0)
    steady = signal.lfilter([0.1], [1, -1.9 * np.cos(0.7), 0.9025], noise(n.size))
    on = n // 1000 % 2 == 1
    y = steady * on + 0.1 * noise(n.size, 2)
    swell = np.prod(list(with_band_envelopes(fitted(n, y), y, 0.5).gains.values()), axis=0)
    assert np.median(swell[on]) > 5 * np.median(swell[~on])
    y = steady + 0.1 * noise(n.size, 2)
    assert not with_band_envelopes(fitted(n, y), y, 0.5).envelopes


def test_a_noise_that_changes_its_colour_has_each_term_loud_in_its_own_time():
    n = np.arange(6000.0)
    is_low = n // 500 % 2 == 1
    low, high = (signal.lfilter([1], [1, -1.6 * np.cos(w), 0.64], noise(n.size, 3)) for w in (0.5, 2.2))
    y = np.where(is_low, low, high) + 0.1 * noise(n.size, 2)
    steady = Process(n, 0.01, np.array([resonance(2.0, 0.2, w / (2 * np.pi)) for w in (0.5, 2.2)]))
    found = with_all_envelopes(steady, y)
    for gain, own in zip(found.gains.values(), (is_low, ~is_low), strict=True):
        assert np.median(gain[own]) > 3 * np.median(gain[~own])
    assert found.cost(y) < steady.cost(y) - 0.2 * n.size


def test_tracks_are_apart_if_they_are_few_and_none_comes_near_another():
    assert are_apart([tone(0.02), tone(0.1)])
    assert not are_apart([tone(0.02), tone(0.1), tone(0.12)])
    assert not are_apart([tone(frequency) for frequency in (0.01, 0.03, 0.1, 0.3)])


def test_the_odd_and_the_louder_even_harmonics_of_a_glide_become_one_wave():
    pitch = 0.02 + 2e-6 * N
    odd, even = (
        from_chain(N, np.c_[N, f, np.gradient(f), size + 0 * N, np.cumsum(f)][::10], 200).but(
            partials=steady_partials(orders, np.array([1, 0.5, 0.3]))
        )
        for f, size, orders in ((pitch, 0.5, [1, 3, 5]), (2 * pitch, 1.0, [1, 2, 3]))
    )
    y = odd.values + even.values + 0.05 * noise(N.size)
    draft = TrackDraft(Data(N, y), y.copy(), Process(N, 0.05**2), [], [])
    Pursuit(draft, np.random.default_rng(0)).listen()
    for wave in odd, even:
        draft.put(wave)
    harmonise(draft)
    assert [[partial.order for partial in wave.partials] for wave in draft.tracks] == [[1, 2, 3, 4, 5, 6]]


def test_the_screen_takes_a_real_track_and_refuses_fitted_noise():
    screen, u = Screen(Data(N, noise(N.size)), Process(N, 1.0)), np.linspace(0, N[-1], 20)
    real = from_chain(
        N, np.column_stack([u, 0.05 + 3e-5 * u, 0 * u + 3e-5, u**0, u * (0.05 + 1.5e-5 * u)]), 300
    )
    assert screen.gain(real.values + noise(N.size), real) > 300
    assert screen.gain(noise(N.size), refit(tone(0.1, 0.1), noise(N.size), 0.1, rounds=4)) < 0


def test_a_curve_takes_the_freedom_that_it_needs():
    weight, errors = np.ones(N.size), 0.1 * noise(N.size)
    line, wavy = (
        smooth(Bins(N, weight, v + errors), (0, N[-1]), 20, 0.035) for v in (N / 1000, np.sin(N / 100))
    )
    assert line.dof == pytest.approx(2, abs=0.1)
    assert relative_error(wavy(N), np.sin(N / 100)) < 0.03


def test_a_track_recovers_its_amplitude_and_frequency():
    size, turns = 1 + N / 4000, 0.1 * N + 0.1 * (N / 2000) ** 2
    track = refit(tone(0.1), size * np.cos(2 * np.pi * turns) + 0.05 * noise(N.size), 0.0025, rounds=8)
    np.testing.assert_allclose(track.amplitude(N), size, atol=0.02)
    np.testing.assert_allclose(track.phase(N), turns, atol=0.005)


def test_partials_are_found_above_and_below_the_strongest():
    gains = {1: 0.3, 2: 1.0, 3: 0.5, 5: 0.1}
    y = sum(gain * np.cos(2 * np.pi * 0.03 * k * N) for k, gain in gains.items()) + 0.05 * noise(N.size)
    wave = with_partials(tone(0.06), y, 0.5, Floor.white(0.0025), flexible=False)
    assert wave.frequency == pytest.approx(0.03)
    assert {each.order: each.cosine(N[:1])[0] for each in wave.partials} == pytest.approx(gains, abs=0.01)


def test_the_pencil_parts_tones_within_a_cycle_of_each_other():
    y = np.cos(2 * np.pi * 0.1 * N) + 0.7 * np.cos(2 * np.pi * 0.1004 * N + 1) + 0.05 * noise(N.size)
    found = next(exponentials(N, y, slice(None), 0.1))
    assert sorted(track.frequency for track in found) == pytest.approx([0.1, 0.1004], abs=1e-5)


@any_times
def test_a_line_is_found_far_below_a_walk(kind):
    x = times(kind, 4000)
    walk = np.cumsum(np.sqrt(np.diff(x, prepend=0)) * noise(x.size))
    y = (walk - walk.mean() + 0.3 * np.cos(2 * np.pi * 0.23 * x)) / walk.std()
    prewhiten(draft := Draft(trend.base_model(Data(x, y))), 10)
    (line,) = draft.lines
    assert line.frequency == pytest.approx(0.23, abs=5e-5)
    assert abs(line.weights[0]) * walk.std() == pytest.approx(0.3, rel=0.2)


def test_events_recover_their_times_and_sizes():
    rng = np.random.default_rng(0)
    centres, sizes = rng.uniform(70, 110, 20).cumsum(), rng.uniform(0.6, 1.4, 20)
    u = N - centres[:, None]
    clean = sizes @ (np.exp(-0.5 * (u / 4) ** 2) * np.cos(u))
    y = clean + 0.02 * noise(N.size)
    data, white = Data(N, y), Process(N, 1.0)
    train = events.started(data, white, y, *detected(data.bins, white, y), []).train
    order = np.argsort(train.starts)
    assert np.ptp(train.starts[order] - centres) < 0.1
    assert relative_error(train.values[0], clean) < 0.04


def test_a_trend_recovers_its_jump():
    left, right = TrendFit(N, N / 2000 + (N >= 700) + 0.1 * noise(N.size), 20, 0.035)([])
    assert right.first == 700
    assert right.curve(N[700:701]) - left.curve(N[700:701]) == pytest.approx([1], abs=0.03)


@pytest.mark.parametrize("oscillates", [False, True])
def test_a_row_of_atoms_follows_any_signal_in_its_band(oscillates):
    grid = Grid(N)
    band = (
        signal.butter(6, [0.2, 0.3], "band", fs=1, output="sos")
        if oscillates
        else signal.butter(6, 0.02, fs=1, output="sos")
    )
    values = signal.sosfiltfilt(band, noise(grid.t.size))
    atoms = grid.atoms(values, 1e-5 * values.var(), oscillates)
    assert relative_error(waveform(atoms, N), values[grid.rim : grid.rim + N.size]) < 0.01
    assert atoms.size < 0.5 * grid.t.size
    assert atoms["frequency"].any() == oscillates


@pytest.mark.parametrize("seed", range(3))
def test_samples_of_one_night_are_found_to_be_alike(seed):
    rng = np.random.default_rng(seed)
    x = np.sort((rng.uniform(0, 240, (80, 1)) + rng.uniform(0, 0.02, (80, 3))).ravel())
    x -= x[0]
    truth = Process(x, 0.1, relaxation(1.0, 10.0)[None])
    y = np.linalg.cholesky(0.1 * np.eye(240) + covariance(truth.terms[0], x, x)) @ noise(240, seed)
    process = fitted(x, y)
    assert process.cost(y) < truth.cost(y) + 1
    assert process.white == pytest.approx(0.1, rel=0.6)
