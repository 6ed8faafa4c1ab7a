"""Compiled kernels beside plain versions of what they compute."""

from itertools import combinations

import numpy as np
import pytest
from common import envelopes
from scipy import fft, interpolate, linalg, optimize, signal

from srmd._auto import rhythm
from srmd._auto.component import Spectrum
from srmd._auto.cost import size_penalty
from srmd._auto.curves import chain, chirplet, track, waves
from srmd._auto.curves.curve import Curve, gather
from srmd._auto.kinds.lines import least_squares
from srmd._auto.kinds.lines.waves import _add_odd_teeth
from srmd._auto.kinds.tracks import extent, partials, survey
from srmd._auto.kinds.trains import shape
from srmd._auto.kinds.trains.placing import Placing
from srmd._auto.noise import whittle
from srmd._auto.noise.floor import Floor
from srmd._auto.noise.periodogram import Periodogram, StepPenalties
from srmd._auto.noise.process import Process
from srmd._auto.noise.terms import densities, relaxation, resonance
from srmd._base import dsp, fourier
from srmd._base.optimise import damped_step

TERMS = np.array([relaxation(2.0, 0.05), *(resonance(1.0, 0.03, f) for f in (0.05, 0.1, 0.2, 0.3))])


@pytest.mark.parametrize("count", [1, 3, 8, 13])
@pytest.mark.parametrize("terms", [1, 5])
def test_rows_are_whitened_as_by_a_cholesky_factor(count, terms):
    rng = np.random.default_rng(count)
    x, swell, rows = (
        np.sort(rng.uniform(0, 60, 60)),
        rng.uniform(0.5, 2, (terms, 60)),
        rng.normal(size=(count, 60)),
    )
    lags, covariance = np.abs(x - x[:, None]), 0.3 * np.eye(60)
    for (power, decay, frequency, skew), own in zip(TERMS, swell, strict=False):
        angle = 2 * np.pi * frequency * lags
        covariance += (
            np.outer(own, own) * power * np.exp(-decay * lags) * (np.cos(angle) + skew * np.sin(angle))
        )
    expected = np.linalg.solve(np.linalg.cholesky(covariance), rows.T).T
    np.testing.assert_allclose(
        Process(x, 0.3, TERMS[:terms], envelopes(swell)).whiten_rows(rows), expected, atol=1e-9
    )


@pytest.mark.parametrize("decay", [0.03, 1e-4])
def test_one_row_is_whitened_as_many_are_however_late_the_filter_settles(decay):
    x, y = np.arange(9000.0), np.random.default_rng(0).normal(size=9000)
    terms = np.vstack([TERMS, resonance(1e-3, decay, 0.4)])
    unsettled = Process(x, 0.3, terms, envelopes(np.ones((len(terms), x.size))))
    np.testing.assert_allclose(Process(x, 0.3, terms).whiten(y), unsettled.whiten_rows(y[None])[0], atol=1e-7)


@pytest.mark.parametrize(
    ("count", "size"), [(50, 64), (8001, 8100), (9000, 16384), (10125, 10125), (9, 8750)]
)
def test_a_spectrum_put_together_from_rows(count, size):
    values = np.random.default_rng(0).normal(size=count) / np.sqrt(count)
    np.testing.assert_allclose(fourier.spectrum(values, size), np.fft.rfft(values, size), atol=3e-6)
    rows = np.outer([1, 2j, 3], values[:9])
    found = fourier.power(fourier.of_rows(fft.ifft, rows, 12))
    np.testing.assert_allclose(found, np.abs(np.fft.ifft(rows, 12)) ** 2, rtol=1e-4)


@pytest.mark.parametrize("gap", [0, 40])
def test_a_spectrogram_and_its_peaks(gap):
    x = np.delete(np.arange(600.0), np.arange(200, 200 + gap))
    y = np.cos(1.3 * x) + np.random.default_rng(0).normal(0, 0.3, x.size)
    found = survey.Survey(x, 0.5).at_window(y, 30.0)
    lags, frequency = x - found.times[:, None], np.arange(found.power.shape[1]) * found.resolution
    tapers = np.exp(-0.5 * (lags / 30) ** 2) * (np.abs(lags) <= 100)
    plain = 2 * np.abs(tapers * y @ np.exp(2j * np.pi * np.outer(x, frequency))) ** 2
    plain /= np.sum(tapers**2, axis=1)[:, None]
    np.testing.assert_allclose(found.power, plain, rtol=1e-3, atol=1e-5)
    peaks = survey.candidates([found], 599.0, lambda f: 15 + 0 * f)
    even, quiet = np.bincount(x.astype(int), y), np.cos(0.4 * np.arange(600))
    assert np.all(survey.most_energies(peaks, even) > peaks[:, 0])
    assert np.all(survey.most_energies(peaks, quiet) < 0.01 * peaks[:, 0])
    np.testing.assert_allclose(peaks[:, 0], np.sort(plain.max(axis=1))[::-1], rtol=1e-3)
    np.testing.assert_array_equal(peaks[:, 1], found.times[np.argsort(-plain.max(axis=1))])
    np.testing.assert_allclose(peaks[:, 2:], [[1.3 / (2 * np.pi), 30]] * len(peaks), rtol=0.02)


@pytest.mark.parametrize("length", [30, 700])
def test_the_periodogram_of_a_brief_stretch(length):
    bins, whole = Periodogram(np.arange(20_000.0)), np.zeros(20_000)
    whole[900 : 900 + length] = values = np.hanning(length) * np.cos(1.1 * np.arange(length))
    found, plain = bins.of_stretch(values, slice(900, 900 + length)), bins(whole)
    np.testing.assert_allclose(found, plain, atol=0.15 * plain.max())
    assert bins.dof @ found == pytest.approx(values @ values, rel=1e-3)


def test_whittles_cost_and_its_gradient():
    bins, spectrum = Periodogram(np.arange(500.0)), whittle.Spectrum(0.4, TERMS)
    fit = whittle.Whittle(bins, power := bins(np.random.default_rng(0).normal(0, 3, 500)), 0.0, bins.dof)
    level = 0.4 + densities(TERMS, bins.frequency).sum(axis=0)
    plain = bins.dof @ (np.log(level) + power / level) + whittle.penalty(TERMS, 500)
    assert fit.cost(spectrum) == pytest.approx(plain)
    slopes = [(plain - fit.cost(fit._moved(spectrum, step))) / 1e-6 for step in 1e-6 * np.eye(16)]
    np.testing.assert_allclose(fit._score(spectrum)[1], slopes, rtol=1e-3, atol=1e-3)


def test_the_loudest_box():
    ratio, widths = np.random.default_rng(0).exponential(size=200), np.array([1, 3, 10, 40])
    ratio[70:80] *= 4
    boxes = [(ratio[i : i + width].mean(), i, i + width) for width in widths for i in range(201 - width)]
    best = max(((last - first) * (r - 1 - np.log(r)), first, last) for r, first, last in boxes if r > 1)
    found = whittle._loudest_box(np.arange(201.0), np.append(0, ratio.cumsum()), widths, True)
    assert found == pytest.approx(best)


def test_the_inverse_of_a_toeplitz_matrix():
    column, size = 0.8 ** np.arange(9) * np.cos(np.arange(9)), np.arange(1.0, 10)
    inverse, gram = np.linalg.inv(linalg.toeplitz(column)), np.ones((9, 9))
    shape._add_inverse(inverse[0].copy(), size, gram)
    np.testing.assert_allclose(np.triu(gram), np.triu(np.outer(size, size) + inverse))


@pytest.mark.parametrize("seed", range(5))
def test_the_best_path_of_events_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    times = np.sort(rng.choice(14, 9, replace=False) / 2 + rng.normal(0, 0.04, 9))
    gains = rng.uniform(0, 6, 9)

    def total(kept):
        steps = np.diff(times[list(kept)])
        whole = np.maximum(np.round(steps), 1)
        penalties = np.where(steps > 3.5, 8, 0.5 * ((steps - whole) / 0.06) ** 2 / whole + whole - 1)
        return gains[list(kept)].sum() - penalties.sum() if np.all(steps > 0.5) else -np.inf

    best = max((each for count in range(1, 10) for each in combinations(range(9), count)), key=total)
    assert rhythm.path(times, gains, 1.0).tolist() == list(best)


@pytest.mark.parametrize("size", [9, 24, 41, 100])
def test_a_filter(size):
    values, taps = np.random.default_rng(size).normal(size=size), np.arange(1.0, 10)
    np.testing.assert_allclose(dsp.filtered(values, taps), np.correlate(values, taps))


@pytest.mark.parametrize("length", [1, 7, 37])
def test_stretches_between_samples_are_read_and_written_as_by_a_matrix(length):
    rng = np.random.default_rng(length)
    starts, values, weights = rng.uniform(8, 50, 5), rng.normal(size=100), rng.normal(size=5)
    distance = np.arange(100) - (starts[:, None] + np.arange(length))[..., None]
    matrix = np.sinc(distance) * np.cos(np.pi * distance / 16) ** 2 * (np.abs(distance) < 8)
    placing, stretches = Placing(starts), matrix @ values
    np.testing.assert_allclose(placing.read(values, length), stretches)
    np.testing.assert_allclose(placing.read_sum(values, length, weights), weights @ stretches)
    np.testing.assert_allclose(placing.written(stretches, 100), np.tensordot(stretches, matrix), atol=1e-12)
    with pytest.raises(IndexError, match="outside"):
        placing.read(values[:20], length)


def test_peaks_that_must_lie_apart():
    values = np.random.default_rng(0).normal(size=500)
    np.testing.assert_array_equal(
        dsp.peaks(values, 0.2, 7.5), signal.find_peaks(values, 0.2, distance=7.5)[0]
    )


@pytest.mark.parametrize("dof", [0, 0.5, 7.3, 60, 1000])
def test_degrees_of_freedom_fill_the_loudest_cells(dof):
    rng = np.random.default_rng(0)
    ratio, room = rng.exponential(size=50).round(1) ** 3, rng.uniform(1, 4, 50)
    order = np.argsort(-ratio)
    filled = np.diff(np.minimum(room[order].cumsum(), dof), prepend=0)
    share = room @ ratio / (filled @ ratio[order] + 1e-300)
    found = size_penalty(dof, Spectrum(ratio, 2 * ratio, room), np.full(50, 2.0))
    assert found == pytest.approx(dof + filled @ np.log1p(share * ratio[order]))


@pytest.mark.parametrize("seed", range(3))
def test_the_staircase_is_about_the_cheapest_of_all(seed):
    bins, rng = Periodogram(np.arange(300.0)), np.random.default_rng(seed)
    power = rng.exponential(size=150) * np.repeat([30, 1, 8, 0.2], [20, 55, 17, 58])
    best = [0.0]
    for end in range(1, 151):
        means = [power[first:end].mean() for first in range(end)]
        levels, dof = np.maximum(means, 0.5), 2 * (end - np.arange(end))
        best.append(np.min(np.where(dof > 16, best + dof * (np.log(levels) + means / levels) + 12, np.inf)))
    levels, cost = bins.piecewise_constant(power, np.full(150, 0.5), StepPenalties(12, 0, 16))
    stairs = 1 + np.count_nonzero(np.diff(levels))
    assert cost == pytest.approx(bins.dof @ (np.log(levels) + power / levels) + 12 * stairs)
    assert best[-1] - 1e-9 <= cost < best[-1] + 6
    levels, cost = bins.piecewise_constant(power, np.full(150, 0.5), StepPenalties(12, 5, 16))
    penalties = (
        12 * (1 + np.count_nonzero(np.diff(levels))) + 5 * np.maximum(np.diff(np.log(levels)), 0).sum()
    )
    assert cost == pytest.approx(bins.dof @ (np.log(levels) + power / levels) + penalties)


@pytest.mark.parametrize("orders", [(1,), (1, 2, 3, 5, 6), (2, 4, 5)])
def test_harmonics_and_their_products(orders):
    turns, values = np.random.default_rng(0).uniform(-50, 50, (2, 37))
    z = np.exp(-2j * np.pi * np.outer(orders, turns))
    np.testing.assert_allclose(waves.harmonics(turns, orders)[::2], z.real, atol=1e-11)
    np.testing.assert_allclose(waves.harmonics(turns, orders)[1::2], z.imag, atol=1e-11)
    assert waves.projected(turns, float(orders[-1]), values) == pytest.approx(abs(z[-1] @ values) ** 2)
    np.testing.assert_allclose(waves.exponential(turns), np.exp(np.clip(turns, -40, 10)), rtol=1e-9)


def test_a_wave_and_its_slope():
    x, rng = np.arange(700.0), np.random.default_rng(0)
    partials = [(k, *(Curve(0.0, 100.0, rng.normal(size=10), 1, 0) for _ in "cs")) for k in (1, 2, 5)]
    z = [(a(x) - 1j * b(x)) * np.exp(2j * np.pi * k * 0.013 * x) for k, a, b in partials]
    along, across = waves.wave(partials, x, 0.013 * x)
    np.testing.assert_allclose(along, sum(z).real, atol=1e-10)
    np.testing.assert_allclose(across, np.dot([1, 2, 5], z).imag, atol=1e-10)


def test_a_spline_and_the_bins_that_it_is_fitted_to():
    rng = np.random.default_rng(0)
    x, weights, (slope, rest) = (
        np.sort(rng.uniform(0, 60, 200)),
        rng.normal(size=9),
        rng.normal(size=(2, 200)),
    )
    plain = interpolate.BSpline(10 * np.arange(-3.0, 10), weights, 3)
    np.testing.assert_allclose(Curve(0.0, 10.0, weights, 9, 0)(x), plain(x), atol=1e-12)
    place = np.minimum((x - x[0]) / np.ptp(x) * 7, 6).astype(int)
    mass, *sums = (np.bincount(place, slope * each) for each in (slope, slope * x, rest))
    np.testing.assert_allclose(gather(x, slope, rest, 7), [sums[0] / mass, mass, sums[1] / mass])


def test_a_feature_is_projected():
    x, y = np.arange(200.0), np.random.default_rng(0).normal(size=200)
    u = x - 90.3
    feature = np.exp(-0.5 * (u / 12) ** 2 - 2j * np.pi * u * (0.1 + 1e-3 * u / 2)) * (np.abs(u) < 3.3 * 12)
    weight = 2 * (feature @ y) / np.vdot(feature, feature).real
    expected = (weight.conj() * (feature @ y)).real, weight.real, weight.imag
    assert chirplet.project(x, y, 90.3, 0.1, 12.0, 1e-3) == pytest.approx(expected)


def test_what_lines_share_and_the_phase_that_samples_miss():
    rows = np.vstack([waves.harmonics(f * np.arange(50.0), (1,)) for f in (0.1, 0.11, 0.499)])
    gram = rows @ rows.T
    shared = 2 * np.sum(gram[:2, 2:4] ** 2) / (np.trace(gram[:2, :2]) * np.trace(gram[2:4, 2:4]))
    assert least_squares._most_shared(gram, np.arange(3)) == pytest.approx(shared)
    assert least_squares._most_shared(gram, np.array([0, 0, 1])) < 0.01
    expected, unseen = gram.copy(), np.linalg.eigh(gram[4:, 4:])[1][:, 0]
    expected[4:, 4:] += 1e4 * np.trace(gram[4:, 4:]) * np.outer(unseen, unseen)
    least_squares._blind(gram, 6)
    np.testing.assert_allclose(gram, expected, rtol=1e-8)


def test_a_combs_odd_teeth():
    teeth, scores = np.random.default_rng(0).normal(size=90), np.zeros(90)
    _add_odd_teeth(teeth, 3, scores)
    places = np.floor(np.outer([1, 3, 5, 7], np.arange(90)) / 8 + 0.5).astype(int)
    np.testing.assert_allclose(scores, teeth[places].sum(axis=0))


@pytest.mark.parametrize("size", [2, 7, 100])
def test_the_quick_forms_of_numpys_functions(size):
    values = np.random.default_rng(size).normal(size=size)
    assert dsp.median(values) == np.median(values)
    assert (dsp.variance(values), dsp.mean_square(values)) == pytest.approx(
        (values.var(), np.mean(values**2))
    )
    np.testing.assert_array_equal(dsp.medians(rows := np.outer([1, -2], values)), np.median(rows, axis=1))
    np.testing.assert_array_equal(dsp.largest(values, 5), np.argsort(-values)[:5])


@pytest.mark.parametrize("size", [1, 3, 4, 11])
def test_a_damped_step(size):
    rows, gradient = np.random.default_rng(0).normal(size=(size, 30)), np.arange(size) - 0.5
    matrix = rows @ rows.T
    plain = np.linalg.solve(matrix + np.diag(0.1 * matrix.diagonal() + 0.2), gradient)
    np.testing.assert_allclose(damped_step(matrix, gradient, 0.1, 0.2), plain)


def test_a_splines_slope():
    curve, x = Curve(2.0, 3.0, np.random.default_rng(0).normal(size=9), 9.0, 2), np.linspace(-1, 23, 97)
    np.testing.assert_allclose(curve.slope(x), (curve(x + 1e-6) - curve(x - 1e-6)) / 2e-6, atol=1e-6)


def test_a_feature_descends_to_the_least_squares():
    x = np.arange(600.0)

    def feature(x, time, frequency, window, chirp, amplitude, turn):
        u = x - time
        return (
            amplitude
            * np.exp(-0.5 * (u / window) ** 2)
            * np.cos(2 * np.pi * (turn + u * (frequency + chirp * u / 2)))
        )

    truth = 310, 0.1, 50, 1e-4, 2, 0.2
    y = feature(x, *truth) + np.random.default_rng(0).normal(0, 0.1, x.size)
    plain = feature(x, *optimize.curve_fit(feature, x, y, truth)[0])
    (found,), explained = chirplet.refine(x, y, [chirplet.Chirplet(300, 0.1005, 65)], 30)
    np.testing.assert_allclose(feature(x, *found[:6]), plain, atol=0.01)
    assert explained == pytest.approx(plain @ plain, rel=1e-3)


def test_the_moments_of_a_feature():
    weight = np.exp((u := np.linspace(-2, 5, 200)) * (0.7 - 0.3 * u)) ** 2
    plain = np.average(u, weights=weight), float(np.cov(u, aweights=weight, bias=True))
    assert chirplet._moments(-2.0, 5.0, 0.7, -0.3) == pytest.approx(plain)


def test_a_chain_is_made_of_a_chirp_and_read_as_one():
    time, x, links = np.linspace(0, 90, 10), np.linspace(-3, 93, 50), np.empty((10, 5))
    frequency, amplitude, turns = 0.3 + 0.002 * time, 1 + time / 40, time * (0.3 + 0.001 * time)
    track._link_up(time, frequency, -amplitude, turns % 1 - 0.5, links)
    np.testing.assert_allclose(
        links, np.column_stack([time, frequency, 0.002 + 0 * time, amplitude, turns % 1])
    )
    np.testing.assert_allclose(
        chain.interpolate(links, x), [np.interp(x, time, amplitude), x * (0.3 + 0.001 * x)]
    )

    power = amplitude**2
    plain = np.average(np.diff(turns), weights=power[1:] + power[:-1]), power.mean() ** 2 / np.mean(power**2)
    assert track._advance_and_share(amplitude, turns) == pytest.approx(plain)
    plain = power.sum(), np.average(frequency > 0.41, weights=power)
    assert track._power_and_out_of_range(links, 0.41) == pytest.approx(plain)
    plain = np.abs(frequency - 0.4).mean(), np.abs(np.diff(np.log(amplitude))).mean() / (20 * np.pi)
    assert chain._wavering(links, 0.0, 0.4, 0.0, 10.0) == pytest.approx(plain)


@pytest.mark.parametrize("way", [-1, 1])
@pytest.mark.parametrize(
    ("true", "bonus"), [(-20, 0.0), (0, 0.0), (9, 0.0), (13, 0.0), (13, 5.0), (-20, 5.0)]
)
def test_the_best_reach_of_an_end(way, true, bonus):
    values, rng = np.cos(0.7 * np.arange(75)), np.random.default_rng(0)
    target = values * (np.arange(75) < 60 + true) + rng.normal(0, 0.2, 75)
    gains = np.append(0, np.cumsum(values * (2 * target - values)))[30:]
    rest = (target - values * (np.arange(75) < 30 + gains.argmax()))[-25:]
    gains[-1] += bonus * max(0.04, 2 * np.mean(rest**2))
    inside, beyond, target = (each[::way].copy() for each in (values[:60], values[60:], target))
    found = extent._best_reach(inside, beyond, target, 60 if way > 0 else 15, way, 30, 25, bonus, 0.04)
    assert found == (gains.argmax() - 30) * (gains.max() > gains[30] + 0.04)


@pytest.mark.parametrize(("caution", "most"), [(0.0, 1e9), (4.0, 1e9), (0.0, 150.0)])
def test_how_far_a_tracks_modulations_are_worth_following(caution, most):
    spectra, edges = np.random.default_rng(0).normal(0, 0.7, (2, 64, 2)) @ [1, 1j], 2 ** np.arange(7)
    spectra[0, 2:12] *= 6
    spectra[1, 8:30] *= 3
    energies, dof = np.add.reduceat(np.abs(spectra) ** 2, edges[:-1], axis=1), np.diff(edges)
    worth = np.cumsum(energies - caution * np.maximum(energies.min(axis=0) - dof, 0) - 1.5 * dof, axis=1)
    worth[np.cumsum(energies - dof, axis=1) > most] = -np.inf
    plain = [edges[1 + np.argmax(row >= 0.98 * row.max())] * (row.max() > 7) for row in worth]
    assert extent._modulations(spectra, 1.0, 1.0, edges, 1.0, caution, most, np.empty((2, 6))) == tuple(plain)


def test_a_floor_and_the_widest_hole_in_a_cycle():
    floor = Floor(np.array([0.1, 0.2, 0.4]), np.array([3.0, 1.0, 2.0]), 2.0, 0.01)
    np.testing.assert_allclose(floor(np.array([0, 0.05, 0.15, 0.3, 0.5])), [300, 12, 3, 2, 2])
    turns = np.arange(2000) % 7 + np.linspace(0.1, 0.8, 2000)
    assert partials._widest_hole(turns, np.zeros(512, bool)) == pytest.approx(0.3, abs=2 / 512)
