"""The native solver against dense algebra, SPGL1 and scikit-learn."""

import numpy as np
import pytest
from sklearn.linear_model import lars_path

import srmd
from srmd._classic.features import Features
from srmd._classic.native import solve_native
from srmd._classic.problem import Problem
from srmd._classic.screen import Screen
from srmd._classic.working_set import WorkingSet


def make(seed=0, uneven=False, window=10.0, max_frequency=0.5, count=6000, m=300):
    rng = np.random.default_rng(seed)
    x = np.sort(rng.uniform(0, m, m)) if uneven else np.arange(float(m))
    top = min(max_frequency, 0.5)
    y = np.cos(1.1 * top * x + 0.002 * top * x**2) + 0.5 * np.sin(4 * top * x) + 0.02 * rng.normal(size=m)
    return Features.draw(x, count, window, max_frequency, seed), y


def dense_weights(features, solution):
    weights = np.zeros(features.time.size)
    weights[solution.index] = solution.weights
    return weights


@pytest.mark.parametrize("uneven", [False, True])
def test_operator_and_its_adjoint_match_the_matrix(uneven):
    features, y = make(uneven=uneven)
    rng = np.random.default_rng(1)
    members = WorkingSet(features)
    members.renew(rng.choice(6000, 80, replace=False), rng.choice([-1.0, 1.0], 80))
    matrix, weights = features.dense()[:, members.index] * members.sign, rng.normal(size=80)
    assert members.apply(weights) @ y == pytest.approx(weights @ members.adjoint(y), rel=1e-12)
    np.testing.assert_allclose(members.apply(weights), matrix @ weights, atol=1e-7)
    np.testing.assert_allclose(members.gram_times(weights), matrix.T @ matrix @ weights, atol=1e-6)


@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize(("window", "max_frequency"), [(3, 0.5), (10, 1.0), (60, 0.05), (2000, 0.5)])
def test_screen_stays_within_its_bound(uneven, window, max_frequency):
    features, _ = make(0, uneven, window, max_frequency, count=20_000)
    residual = np.random.default_rng(2).normal(size=300)
    exact = residual @ features.dense()
    screen = Screen(features)
    assert not screen.direct
    products, slack = screen(residual, 0.5 * np.abs(exact).max())
    assert np.all(np.abs(products - exact) <= slack)
    assert np.count_nonzero(products) > 100


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize(("form", "bound"), [("tolerance", 0.8), ("l1_radius", 3.0), ("penalty", 0.3)])
def test_optimality_conditions(seed, uneven, form, bound):
    features, y = make(seed, uneven, window=[4, 10, 30, 100][seed])
    solution = solve_native(features, y, Problem(form, bound))
    matrix, weights = features.dense(), dense_weights(features, solution)
    residual = y - matrix @ weights
    products = residual @ matrix
    largest = np.abs(products).max()
    assert solution.converged
    np.testing.assert_allclose(products[solution.index], largest * np.sign(solution.weights), rtol=1e-5)
    reached = {"tolerance": np.linalg.norm(residual), "l1_radius": np.abs(weights).sum(), "penalty": largest}
    assert reached[form] == pytest.approx(bound, rel=1e-5)
    assert abs(solution.details["duality_gap"]) < 1e-4


def test_agrees_with_least_angle_regression():
    features, y = make(count=1500)
    expected = lars_path(features.dense(), y, alpha_min=0.5 / y.size, method="lasso", max_iter=5000)[2][:, -1]
    weights = dense_weights(features, solve_native(features, y, Problem("penalty", 0.5)))
    np.testing.assert_allclose(weights, expected, atol=1e-3)


@pytest.mark.parametrize("uneven", [False, True])
def test_l1_norm_is_no_larger_than_spgl1s_at_the_same_residual(uneven):
    features, y = make(uneven=uneven)
    published = srmd.classic(y, features.x, window=10, solver="spgl1")
    reached = np.linalg.norm(published.residual) / np.linalg.norm(y)
    native = srmd.classic(y, features.x, window=10, tolerance=reached)
    assert reached == pytest.approx(0.06, rel=0.02)
    assert native.atoms.amplitude.sum() <= 1.001 * published.atoms.amplitude.sum()
    assert native.atoms.time.isin(published.atoms.time).mean() > 0.8


@pytest.mark.parametrize("form", [{"l1_radius": 10}, {"penalty": 0.002}])
def test_both_solvers_take_the_other_forms(form):
    _, y = make(m=150)
    native, published = (srmd.classic(y, solver=solver, **form) for solver in ("native", "spgl1"))
    assert np.linalg.norm(native.denoise() - published.denoise()) < 0.02 * np.linalg.norm(y)


@pytest.mark.parametrize("options", [{"n_features": 20}, {"penalty": 100.0}, {"max_frequency": 0.01}])
def test_falling_short_warns_with_the_residual(options):
    with pytest.warns(UserWarning, match="residual reached is"):
        srmd.classic(make()[1], **options)
