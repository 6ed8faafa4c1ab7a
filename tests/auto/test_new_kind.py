"""A whole kind of component, as docs/method.md says to write one: a square wave."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from common import relative_error

import srmd
from srmd._auto.model import Change
from srmd._auto.proposal import Kind, Move
from srmd._auto.steps import MOVES
from srmd._auto.waveform import WaveformComponent


@dataclass(frozen=True, eq=False)
class Square(WaveformComponent):
    rate: float
    phase: float  # in cycles, at the middle of the record
    size: float = 1.0

    dof = 3.0

    @property
    def fundamental(self):
        return self.rate

    @property
    def search_penalty(self):
        return 4 * np.log(self.data.x.size)

    def at(self, x):
        return self.size * np.sign(np.cos(2 * np.pi * (self.rate * (x - self.data.span / 2) + self.phase)))

    def refit(self, target, noise):
        """The best of some small steps in its rate and its phase, and then its size."""
        best = replace(self, size=1.0)
        for step in np.geomspace(0.03, 1e-4, 12):
            steps = step * np.arange(-2, 3)
            near = [
                replace(best, rate=best.rate + a / self.data.span, phase=best.phase + b)
                for a in steps
                for b in steps
            ]
            best = max(near, key=lambda each: each.values @ target)
        shape = noise.whiten(best.values)
        return replace(best, size=shape @ noise.whiten(target) / (shape @ shape))


def in_place_of_a_wave(model, rng):
    """And of whatever else has followed its corners."""
    x, rivals = model.data.x - model.data.span / 2, [c for c in model.optional if not isinstance(c, Square)]
    for main in sorted(rivals, key=lambda each: each.energy)[-2:]:
        target = model.without([main])
        phase = np.angle(target @ np.exp(-2j * np.pi * main.frequency * x)) / (2 * np.pi)
        for old in [main], rivals:
            square = Square(model.data, main.frequency, phase).refit(model.without(old), model.noise)
            yield Change(old, [square], max_gain=np.inf)


@pytest.mark.parametrize("period", [37.3, 81.7])
def test_its_frequency_rate_and_forecast_are_right(monkeypatch, period):
    proposed = []
    monkeypatch.setattr(Square, "rows", lambda *a: proposed.append(a) or WaveformComponent.rows(*a))
    monkeypatch.setitem(MOVES, "add a square wave", Move(in_place_of_a_wave, Kind(Square)))
    n = np.arange(2300)
    truth = np.sign(np.sin(2 * np.pi * n / period + 1))
    result = srmd.decompose(truth[:2000] + np.random.default_rng(0).normal(0, 0.1, 2000), fs=10).sources()
    assert len(proposed) == 1
    assert result.summary()["frequency"].tolist() == [pytest.approx(10 / period, rel=1e-4)]
    np.testing.assert_allclose(result.rate(), 10 / period, rtol=1e-4)
    assert relative_error(result.modes[0], truth[:2000]) < 0.1
    assert relative_error(result.forecast(n[2000:] / 10).mean, truth[2000:]) < 0.2
