"""Several samples at one time."""

import numpy as np
import pytest

import srmd
from srmd._samples import read_samples
from srmd._samples.replicates import pooled

HOURS = np.arange(0.0, 48, 2)


def noise(seed, size):
    return np.random.default_rng(seed).normal(size=size)


def has_day(y, t):
    return bool(np.any(np.abs(srmd.decompose(y, t).frequencies * 24 - 1) < 0.1))


@pytest.mark.parametrize("counts", [3, np.resize([2, 5, 3, 1], HOURS.size)], ids=["equal", "unequal"])
def test_replicates_show_a_rhythm_that_single_samples_do_not(counts):
    t, found = np.repeat(HOURS, counts), []
    for seed in range(20):
        y = 10 + 3.3 * np.cos(2 * np.pi * t / 24 + seed) + noise(seed, t.size)
        found.append((has_day(y, t), has_day(y[t.searchsorted(HOURS)], HOURS)))
    all_rows, first_rows = np.sum(found, axis=0)
    assert all_rows >= 16
    assert all_rows > first_rows


@pytest.mark.parametrize("copies", [2, np.resize([1, 3, 2], 500)], ids=["all", "some"])
def test_copies_of_rows_change_nothing(copies):
    t = np.arange(500.0)
    y, ahead = 0.5 * np.sin(0.7 * t) + noise(0, t.size), t[:20] + 500
    once, twice = srmd.decompose(y, t), srmd.decompose(np.repeat(y, copies), np.repeat(t, copies))
    assert twice.settings["cost"] == once.settings["cost"]
    assert np.allclose(twice.evaluate(t), once.modes)
    errors = ["frequency_error", "amplitude_error"]
    assert np.allclose(twice.summary()[errors], once.summary()[errors], equal_nan=True)
    assert np.allclose(twice.forecast(ahead).upper, once.forecast(ahead).upper)


def test_replicates_that_agree_by_chance_keep_their_weight():
    samples = read_samples(np.tile([0, 0, 3, 0, 0, 3], 8), np.repeat(np.arange(8), 6), None)
    assert samples.distinct().size == 3 * 8
    assert np.allclose(pooled(samples, None, None).y, 1)


def test_known_errors_weigh_replicates_and_shrink():
    samples = read_samples(np.tile([1.0, 6.0], 8), np.repeat(np.arange(8), 2), None)
    found = pooled(samples, np.tile([1.0, 2.0], 8), None)
    assert np.allclose(found.y, 2)
    assert np.allclose(found.errors, 0.8**0.5)
    assert np.allclose(pooled(samples, None, 3.0).errors, 3 / 2**0.5)


def test_the_band_of_a_forecast_is_for_one_new_sample():
    t = np.repeat(np.arange(200.0), 8)
    found = srmd.decompose(np.sin(t / 3) + noise(0, t.size), t).forecast(np.arange(200.0, 210))
    assert (found.upper - found.mean) / 1.96 == pytest.approx(1, rel=0.15)
