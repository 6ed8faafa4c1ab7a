"""Values that no sample holds stay near those that were observed: in gaps, between samples and ahead."""

import numpy as np
import pytest
from experiments.yardsticks import gallery, rough

import srmd

T = np.arange(400.0)
SIGNALS = [
    lambda r, _: (
        np.exp(-(((T - 200) / r.uniform(30, 60)) ** 2))
        * np.cos(2 * np.pi * r.uniform(0.04, 0.2) * T + r.uniform(0, 6))
    ),
    lambda r, _: np.cumsum(r.random(T.size) < 1 / 25) % 2.0,
    lambda r, _: np.exp((T - T[-1]) / r.uniform(40, 150)) * np.cos(r.uniform(0.2, 1) * T),
    lambda r, _: np.cumsum(r.normal(size=T.size)) / 20,
    lambda r, _: 0.2 * np.sin(r.uniform(0.1, 1) * T),
    lambda r, seed: gallery.draw(r.choice(list(gallery.FAMILIES)), seed, 30).y[: T.size],
    lambda r, seed: rough.draw(r.choice(list(rough.KINDS)), seed, length=1000).y[: T.size],
    lambda r, _: (
        np.exp(-np.maximum(T - 200, 0) / r.uniform(5, 40)) * (T >= 200) * np.cos(r.uniform(0, 1) * T)
    ),
]
AFTER_A_SPIKE = 4


def with_gaps(seed):
    r, kind = np.random.default_rng([31, seed]), seed % len(SIGNALS)
    y = SIGNALS[kind](r, seed) + r.choice([0.001, 0.01, 0.1]) * r.normal(size=T.size)
    for _ in range(r.integers(1, 3)):
        start = r.integers(0, 380)
        if kind == AFTER_A_SPIKE and start:
            y[start - 1] = r.choice([-3, 3])
        y[start : start + r.integers(10, 160)] = np.nan
    return y


def overshoot(values, y):
    """How far the `values` pass the observed range, in units of that range."""
    low, high = np.nanmin(y), np.nanmax(y)
    return max(values.max() - high, low - values.min()) / (high - low)


@pytest.mark.parametrize("seed", range(40))
def test_a_random_signal_with_gaps(seed):
    result = srmd.decompose(y := with_gaps(seed))
    assert overshoot(result.fill_gaps(), y) < 1
    assert overshoot(result.denoise(np.arange(-50, 450, 0.5)), y) < 1
    assert overshoot(result.forecast(T[:100] + T.size).mean, y) < 1


@pytest.mark.parametrize("seed", range(40, 140))
def test_no_value_leaves_the_observed_range_by_more_than_the_model_is_unsure(seed):
    """The model is unsure by the width of its band, as far from the samples as the longest gap is long.

    A swell that a gap has hidden may pass the range by its width besides.
    """
    result = srmd.decompose(y := with_gaps(seed))
    seen, (low, high) = T[np.isfinite(y)], (np.nanmin(y), np.nanmax(y))
    ahead = result.forecast(seen[-1] + np.arange(1, np.isnan(y).sum() + 1))
    allowed = 1 + np.max(ahead.upper - ahead.lower) / 2 / (high - low)
    for values in result.fill_gaps(), result.denoise(np.arange(seen[0], T[-1], 0.5)), ahead.mean:
        assert overshoot(values, y) < allowed


@pytest.mark.parametrize("seed", [6, 14, 18])
def test_the_trend_of_an_on_off_signal_stays_between_its_levels_in_a_gap(seed):
    r = np.random.default_rng(seed)
    y = np.cumsum(r.random(T.size) < 1 / 25) % 2 + 0.01 * r.normal(size=T.size)
    y[(start := r.integers(40, 300)) : start + 60] = np.nan
    result = srmd.decompose(y)
    assert overshoot(np.r_[result.fill_gaps(), result.denoise()], y) < 1


def test_the_regressor_carries_the_trend_on():
    y = 20 + 0.05 * T + np.sin(0.5 * T) + 0.1 * np.random.default_rng(0).normal(size=T.size)
    model, later = srmd.SRMDRegressor().fit(T, y), np.arange(750.0, 800)
    assert 39 < model.predict(later).mean() < 62
    np.testing.assert_allclose(model.predict(later), model.decomposition_.forecast(later).mean)
