"""How a kind of component takes part in the search: by moves and initialisations, which `steps.py` lists."""

from collections.abc import Callable, Iterable, Mapping
from enum import Flag, auto
from typing import Any, NamedTuple

import numpy as np

from srmd._auto.component import Component
from srmd._auto.model import Change, Model

Rng = np.random.Generator


class Kind(NamedTuple):
    """A class of components, with two optional hooks."""

    type: type
    given: Callable[[Model], Model] = lambda model: model  # Adds what the user has said is there.
    # For the last model: fields of `Part` that take work to find, such as standard errors, by component.
    uncertainties: Callable[[Model], Mapping[Component, Mapping[str, float]]] = lambda _: {}
    family: str = ""  # The word by which `components=` asks for it. With none, it is always sought.


class Stage(Flag):
    """When the search makes a move."""

    QUICK = auto()  # In turn on the mean of a short record, which may need no more.
    CHECK = auto()  # On that quick fit. If any lowers its cost, the whole search follows.
    BASE = auto()  # On the stiff trend from which every initialisation begins.
    PULSES = auto()  # Then, as rivals, for pulses that would confuse the growth of tracks.
    RIVALS = auto()  # As further rivals, if one of those holds much of the signal.
    BETWEEN = auto()  # Before each move of a descent, and after the last.
    DESCENT = auto()
    COMPARE = auto()  # On two descents that are close, to tell which is the better.
    FINISH = auto()  # Once, on the finalists.


class Move(NamedTuple):
    """One way of proposing changes to a model. They may be rivals, or independent of one another."""

    propose: Callable[[Any, Rng], Iterable[Change]]  # from a model of one channel, or of several
    kind: Kind | None  # None if it serves every model
    stages: Stage = Stage.CHECK | Stage.DESCENT
    repeats: int = 1  # At most, in a row: its own success may give it more to propose.
    is_cheap: bool = False  # Whether it is worth making again after a small gain by the others.


class Initialisation(NamedTuple):
    """Makes a model to descend from, given the baseline and the best model so far; or declines."""

    propose: Callable[[Model, Model, Rng], Model | None]
    kind: Kind
    repeats: int = 1  # With other random draws.
