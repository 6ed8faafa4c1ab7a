"""Compiled kernels beside plain versions of what they compute."""

from itertools import combinations

import numpy as np
import pytest
from scipy import linalg, signal

from srmd._auto.kinds.trains import rhythm, shape
from srmd._auto.kinds.trains.placing import Placing
from srmd._auto.noise import whittle
from srmd._auto.noise.periodogram import Periodogram
from srmd._auto.noise.process import Process
from srmd._auto.noise.terms import densities, relaxation, resonance
from srmd._base import dsp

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
    np.testing.assert_allclose(Process(x, 0.3, TERMS[:terms], swell).whiten_rows(rows), expected, atol=1e-9)


def test_whittles_cost_and_its_gradient():
    bins, spectrum = Periodogram(np.arange(500.0)), whittle.Spectrum(0.4, TERMS)
    fit = whittle.Whittle(bins, power := bins(np.random.default_rng(0).normal(0, 3, 500)), 0.0, bins.dof)
    level = 0.4 + densities(TERMS, bins.frequency).sum(axis=0)
    plain = bins.dof @ (np.log(level) + power / level) + whittle.price(TERMS, 500)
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
        prices = np.where(steps > 3.5, 8, 0.5 * ((steps - whole) / 0.06) ** 2 / whole + whole - 1)
        return gains[list(kept)].sum() - prices.sum() if np.all(steps > 0.5) else -np.inf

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
