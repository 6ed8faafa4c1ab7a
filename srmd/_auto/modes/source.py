"""A source: the modes that are taken to come from one physical cause."""

from collections.abc import Iterable, Iterator

import numpy as np

from srmd._auto.curves.track import Track
from srmd._auto.data import Data
from srmd._auto.modes.mode import Mode, collected
from srmd._auto.noise.terms import NO_TERMS
from srmd._base.cached import cached
from srmd._base.compiled import Array
from srmd._fit import events
from srmd._fit.atoms import analytic
from srmd._fit.model import NO_EVENTS, FittedModel

_POINTS = 20_000  # Times at which modes are compared.
_ON_CALENDAR = 0.03  # Of a period of the calendar's.


class Source:
    """Its `modes` have the lowest frequency first. `fundamental` is a wave's, the rate of events, or NaN."""

    def __init__(self, modes: Iterable[Mode], fundamental: float, data: Data) -> None:
        self.modes = sorted(modes, key=lambda mode: (mode.frequency, mode.energy))
        self.fundamental, self.data, self.lowest = fundamental, data, self.modes[0]
        self.energy = sum(mode.energy for mode in self.modes)
        self.pitch = fundamental if fundamental > 0 else self.lowest.frequency
        self.trains = [mode for mode in self.modes if mode.train]

    @cached
    def impacts(self) -> Array:
        """The events (n, 4) of its train or its regular impacts. Its fundamental is then no pitch."""
        rows = self.trains or [m for m in self.modes if m.kind == "events" and self.fundamental > 0]
        parts = max(rows, key=lambda mode: mode.energy).parts if rows else []
        return (
            np.unique(np.vstack([NO_EVENTS, *(part.events for part in parts)]), axis=0) if rows else NO_EVENTS
        )

    @cached
    def is_struck(self) -> bool:
        return bool(self.trains or len(self.impacts))

    @cached
    def events(self) -> Array:
        """Those (n, 4) that the result would list."""
        if not events.may_have_any([part for mode in self.modes for part in mode.parts]):
            return NO_EVENTS
        atoms, parts = collected(self.modes)
        model = FittedModel(0.0, 1.0, 1.0, tuple(parts), 0.0, NO_TERMS)
        return events.of_source(model, atoms, self.fundamental, self.data.x)

    @cached
    def waves(self) -> list[Track]:
        """The wandering waves whose harmonics it holds."""
        tracks = (track for mode in self.modes for track in mode.tracks)
        return list(dict.fromkeys(track.parent for track in tracks if track.is_led and track.parent))

    @cached
    def is_season(self) -> bool:
        periods = np.array(self.data.calendar)
        return self.pitch in self.data.given or bool(np.isclose(self.pitch * periods, 1, _ON_CALENDAR).any())

    @property
    def x(self) -> Array:
        """The times (n,) at which it is compared with others."""
        return self.data.x[:: self.data.x.size // _POINTS + 1]

    @cached
    def lowest_analytic(self) -> Array:
        """The analytic signal (n,) of its lowest mode."""
        return analytic(self.lowest.atoms, self.x)

    @cached
    def power(self) -> Array:
        """The sum (n,) of its modes' squared envelopes."""
        return np.sum([np.abs(analytic(mode.atoms, self.x)) ** 2 for mode in self.modes], axis=0)


# What a rule of grouping yields for a host: each source that is more of it, and their common fundamental.
Links = Iterator[tuple[Source, float]]
