"""What holds for any signal, and for both methods."""

import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import srmd

both = pytest.mark.parametrize(
    "run", [srmd.decompose, partial(srmd.classic, tolerance=0.4)], ids=["decompose", "classic"]
)
pytestmark = pytest.mark.filterwarnings("ignore:.*residual reached")


@st.composite
def signals(draw):
    """Up to three noisy chirps, perhaps uneven, perhaps with gaps."""
    rng, m = np.random.default_rng(draw(st.integers(0, 2**32 - 1))), draw(st.integers(40, 300))
    t = np.sort(rng.uniform(0, m, m)) if draw(st.booleans()) else np.arange(float(m))
    y = rng.normal(0, 0.05, m)
    for _ in range(draw(st.integers(0, 3))):
        y += rng.uniform(0.3, 1) * np.cos(rng.uniform(0.2, 2) * t + rng.uniform(0, 0.2) * t**2 / m)
    y[rng.random(m) < draw(st.sampled_from([0, 0.1]))] = np.nan
    return t, y


@both
@given(y=arrays(float, st.integers(8, 60), elements=st.floats(-1e9, 1e9, allow_subnormal=False)))
def test_any_numbers_give_finite_modes_that_fit_better_than_none(run, y):
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        result = run(y)
        assert np.isfinite(result.modes).all()
        assert np.isfinite(result.instantaneous_frequency()).all()
    unit = np.abs(y).max() or 1.0
    assert np.linalg.norm(result.residual / unit) <= np.linalg.norm(y / unit) + 1e-9


@both
@given(signal=signals())
def test_the_modes_are_their_atoms_in_order_and_fit_the_input(run, signal):
    t, y = signal
    result = run(y, t)
    rebuilt = np.zeros(result.modes.shape)
    for atom in result.atoms.itertuples():
        u = t - atom.time
        wave = np.cos(2 * np.pi * atom.frequency * u + np.pi * atom.chirp * u**2 + atom.phase)
        size = atom.amplitude * np.exp(-0.5 * (u / atom.window) ** 2) * (atom.start <= t) * (t < atom.stop)
        rebuilt[atom.mode] += size * wave
    np.testing.assert_allclose(result.modes, rebuilt, atol=1e-6)
    assert np.nansum(result.residual**2) <= np.nansum(y**2)
    assert np.all(np.diff(result.frequencies) <= 0)


@both
@given(signal=signals(), exponent=st.floats(-20, 20), shift=st.floats(-1e4, 1e4))
def test_scaling_and_shifting_change_nothing_else(run, signal, exponent, shift):
    t, y = signal
    plain, moved = run(y, t), run(y * 10**exponent, t + shift)
    np.testing.assert_allclose(moved.modes / 10**exponent, plain.modes, atol=1e-4)


@both
@given(signal=signals())
def test_saving_and_loading_is_exact(run, tmp_path_factory, signal):
    result, path = run(signal[1], signal[0]), tmp_path_factory.mktemp("saved") / "result.npz"
    result.save(path)
    loaded = srmd.load(path)
    for name in ("t", "y", "modes", "residual", "frequencies", "atoms"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(result, name))
    assert loaded.settings == result.settings


@given(signal=signals(), level=st.floats(-1e3, 1e3), seed=st.integers(0, 100))
def test_a_level_and_the_order_of_the_samples_change_no_oscillation(signal, level, seed):
    t, y = signal
    order = np.random.default_rng(seed).permutation(t.size)
    plain, moved = srmd.decompose(y, t), srmd.decompose(y[order] + level, t[order])
    oscillations = [each.modes[each.frequencies > 0] for each in (plain, moved)]
    np.testing.assert_allclose(oscillations[1], oscillations[0][:, order], atol=1e-4)
