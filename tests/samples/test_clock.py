"""Stamps that jitter about an even clock."""

import numpy as np
import pandas as pd
import pytest

import srmd
from srmd._samples import read_samples
from srmd._samples.clock import on_even_clock

TICKS = np.arange(600.0)


def draw(seed, jitter):
    rng = np.random.default_rng(seed)
    return TICKS + jitter * rng.normal(size=TICKS.size), 0.1 * rng.normal(size=TICKS.size)


@pytest.mark.parametrize("jitter", [0.2, 1.0])
@pytest.mark.parametrize("seed", range(2))
def test_samples_of_an_even_clock_are_put_back_on_it(seed, jitter):
    stamps, noise = draw(seed, jitter)
    found = srmd.decompose(np.sin(2 * np.pi * 0.21 * TICKS) + noise, stamps)
    assert found.frequencies == pytest.approx([0.21], rel=1e-3)
    assert found.residual.std() == pytest.approx(noise.std(), rel=0.05)
    assert np.allclose(found.evaluate(found.t), found.modes)


@pytest.mark.parametrize("frequency", [0.21, 1.7])
def test_samples_that_were_taken_at_their_stamps_stay_there(frequency):
    stamps, noise = draw(0, 0.3)
    found = srmd.decompose(np.sin(2 * np.pi * frequency * stamps) + noise, stamps)
    assert found.frequencies == pytest.approx([frequency], rel=1e-3)
    assert np.array_equal(found.t, stamps)


@pytest.mark.parametrize("kind", ["dates", "nanoseconds"])
def test_the_clock_has_the_kind_of_its_stamps(kind):
    stamps = 1_700_000_000 * 10**9 + np.round(1e9 * draw(0, 0.5)[0]).astype(np.int64)
    given = read_samples(TICKS, stamps.astype("M8[ns]") if kind == "dates" else stamps, None)
    clock = on_even_clock(given)
    assert clock.t.dtype == given.t.dtype
    assert np.diff(clock.t.astype(np.int64)) == pytest.approx(1e9, rel=1e-3)


@pytest.mark.parametrize(
    "t",
    [
        pd.date_range("2000", periods=600, freq="MS"),
        pd.bdate_range("2000", periods=600),
        np.sort(np.random.default_rng(0).uniform(size=600)),
        np.delete(np.arange(601.0), 300),
    ],
    ids=["months", "weekdays", "random", "gap"],
)
def test_other_times_show_no_such_clock(t):
    assert on_even_clock(read_samples(TICKS, t, None)) is None
