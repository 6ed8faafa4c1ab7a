"""The short cut for a few plain lines ends where the whole search would."""

import numpy as np
import pytest

from srmd._auto import search
from srmd._auto.data import Data

N = np.arange(144.0)
U, TURNS = N / N.size - 0.5, 2 * np.pi * 0.093 * N
NOISE = np.random.default_rng(0).normal(0, 0.1, (2, N.size))
# Each is faint beside the tone, and yet pays.
MORE = {
    "a slope": 0.25 * U,
    "a jump": 0.25 * (U > 0.2),
    "a harmonic": 0.07 * np.cos(2 * TURNS),
    "a line": 0.06 * np.cos(2.0 * N),
    "a decay": -0.3 * U * np.cos(TURNS),
    "a chirp": np.cos(TURNS + 2 * U**2) - np.cos(TURNS),
    "a late onset": -np.cos(TURNS) * (N < 3),
    "a burst": 0.3 * np.exp(-0.5 * (U / 0.06) ** 2) * np.cos(1.9 * N),
    "red noise": 0.3 * np.cumsum(NOISE[1]),
}


def both_ways(y, monkeypatch):
    """The model, how often the starts were tried for it, and the model of the starts alone."""
    data, tried, best_starts = Data(N, (y - y.mean()) / y.std()), [], search._Search._best_descents
    monkeypatch.setattr(search._Search, "_best_descents", lambda *a: tried.append(a) or best_starts(*a))
    model, count = search.search(data, 0), len(tried)
    monkeypatch.setattr(search, "_SHORT", 0)
    return model, count, search.search(data, 0)


@pytest.mark.parametrize(
    "y",
    [np.cos(TURNS), np.sin(np.pi * N / 6), np.cos(TURNS) + 0.5 * np.cos(2 * N)],
    ids=["one", "season", "two"],
)
def test_plain_lines_need_no_start(y, monkeypatch):
    model, count, whole = both_ways(y + NOISE[0], monkeypatch)
    assert count == 0
    assert model.cost == pytest.approx(whole.cost, abs=1)
    np.testing.assert_allclose(model.residual, whole.residual, atol=0.01)


@pytest.mark.parametrize("name", MORE)
def test_a_faint_part_beside_a_line_is_not_passed_over(name, monkeypatch):
    model, count, whole = both_ways(np.cos(TURNS) + MORE[name] + NOISE[0], monkeypatch)
    assert (count, model.cost) == (1, whole.cost)
