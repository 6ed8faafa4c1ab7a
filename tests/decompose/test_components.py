"""`components=`: only some kinds are sought."""

import numpy as np
import pytest
from common import relative_error

import srmd

N = np.arange(3000.0)
TONE, SWEEP = np.sin(0.3 * N), np.sin(1.2 * N + 1e-4 * N**2)
PULSES = sum(
    6 * np.exp(-(((N - k) / 2) ** 2)) for k in np.cumsum(np.resize([90, 131, 73, 112, 150, 84, 101], 27))
)
NOISE = 0.1 * np.random.default_rng(0).normal(size=N.size)


def forms(result):
    return {part.form for part in result._model.parts} - {"trend", "band"}


@pytest.mark.parametrize(
    ("word", "truth", "form"),
    [("lines", TONE, "line"), ("tracks", SWEEP, "track"), ("pulses", PULSES, "train")],
)
def test_each_finds_its_own_kind(word, truth, form):
    found = srmd.decompose(truth + NOISE, components=word)
    assert found.settings["components"] == [word]
    assert forms(found) == {form}
    assert relative_error(found.denoise(), truth) < 0.05


def test_a_kind_that_is_left_out_is_not_fitted():
    y = SWEEP + PULSES + NOISE
    assert forms(srmd.decompose(y)) >= {"track", "train"}
    assert "train" not in forms(srmd.decompose(y, components=["lines", "tracks"]))
    assert not forms(srmd.decompose(y, components=[]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"components": "line"}, "components has 'line'; choose from 'lines', 'pulses', 'tracks'"),
        ({"components": 3}, "components has 3"),
        ({"components": "tracks", "periods": 10}, "components leaves them out"),
    ],
)
def test_bad_values_name_their_cause(options, message):
    with pytest.raises(ValueError, match=message):
        srmd.decompose(TONE, **options)
