"""The shared numerical methods, against brute force and SciPy."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import least_squares

from srmd._base import nufft
from srmd._base.optimise import levenberg_marquardt
from srmd._base.pencil import Pencil
from srmd._base.viterbi import through_frames


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_pencil_finds_the_rates_of_exponentials(is_complex):
    rates = np.array([-0.02 + 0.3j, -0.005 + 0.34j])
    values = np.exp(np.outer(np.arange(120), rates)) @ [1, 0.5j]
    found = Pencil(values if is_complex else values.real, 40).rates(2 if is_complex else 4)
    np.testing.assert_allclose(sorted(found[found.imag > 0], key=np.imag), rates, atol=1e-7)


@pytest.mark.parametrize(("seed", "is_whole"), list(product(range(4), [False, True])))
def test_the_path_through_frames_is_the_best_of_all(seed, is_whole):
    rng = np.random.default_rng(seed)
    gains, penalties = rng.normal(-0.5, 1, (5, 3)), rng.random((3, 3))

    def total(frames, states):
        return gains[frames, states].sum() - penalties[states[1:], states[:-1]].sum()

    runs = [np.arange(5)] if is_whole else [np.arange(a, b) for a in range(5) for b in range(a + 1, 6)]
    best = max(total(run, np.array(states)) for run in runs for states in product(range(3), repeat=run.size))
    assert total(*through_frames(gains, penalties, is_whole)) == pytest.approx(best)


def test_levenberg_marquardt_agrees_with_scipy():
    t = np.linspace(0, 3, 50)
    y = 2 * np.exp(-1.3 * t) + np.random.default_rng(0).normal(0, 0.02, t.size)

    def misses(p):
        return y - p[0] * np.exp(-p[1] * t)

    def normal(p):
        slopes = np.exp(-p[1] * t) * np.array([1 + 0 * t, -p[0] * t])
        return slopes @ slopes.T, slopes @ misses(p)

    options = {"steps": 50, "tolerance": lambda _: 1e-14, "damping": 1e-3}
    found = levenberg_marquardt(
        np.array([0.5, 6.0]), lambda p: misses(p) @ misses(p), normal, np.add, **options
    )
    np.testing.assert_allclose(found, least_squares(misses, [1, 1]).x, rtol=1e-5)


@pytest.mark.parametrize("count", [1, 8, 101])
def test_the_nonuniform_transform_equals_the_sums(count):
    turns, values = np.random.default_rng(count).normal(size=(2, 300))
    expected = np.exp(-2j * np.pi * np.outer(np.arange(count), turns)) @ values
    np.testing.assert_allclose(nufft.Transform(turns, count)(values), expected, atol=0.05)
