"""The engine with some of its steps switched off, and a record of those that had an effect."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from time import process_time
from typing import Any
from unittest.mock import patch

import numpy as np

from srmd._auto import search as engine
from srmd._auto.channels.steps import JOINT_MOVES
from srmd._auto.data import Data
from srmd._auto.model import Model
from srmd._auto.modes.rules import RULES, Level
from srmd._auto.proposal import Stage
from srmd._auto.steps import INITIALISATIONS, MOVES

TABLES: dict[str, dict[str, Any]] = {
    "initialisation": INITIALISATIONS,
    "move": MOVES,
    "joint move": JOINT_MOVES,
    "rule": RULES,
}
RESEEDED = "another seed"  # It switches nothing off, and so shows how much of a change may be chance.
_OTHER_SEEDS = 1000  # Past any seed that a case tries by itself.
_CALLERS = "srmd._decompose.single.search", "srmd._auto.channels.initialisations.search"


def switches() -> dict[str, frozenset[str]]:
    """The steps that each switches off: each by itself, and then groups that may stand in for one another."""
    first, *later = INITIALISATIONS
    groups = {
        "all initialisations but the first": later,
        "all restarts of tracks": [
            n for n in later if INITIALISATIONS[n].kind == INITIALISATIONS[first].kind
        ],
        "all of the quick fit": _moves_of(Stage.QUICK | Stage.CHECK, but=Stage.DESCENT),
        "all moves for pulses": _moves_of(Stage.PULSES | Stage.RIVALS),
        "all finishing moves": _moves_of(Stage.FINISH, but=Stage.DESCENT),
        "all rules for tracks": [name for name, rule in RULES.items() if rule.level is Level.TRACKS],
        "all rules for sources": [name for name, rule in RULES.items() if rule.level is not Level.TRACKS],
    }
    for kind in dict.fromkeys(step.kind for step in INITIALISATIONS.values()):
        own = [name for name in _moves_of(Stage.DESCENT) if MOVES[name].kind == kind]
        groups |= {f"all moves of {kind.type.__name__}": own} if len(own) > 1 else {}
    alone = {name: [name] for table in TABLES.values() for name in table}
    return {name: frozenset(steps) for name, steps in ({RESEEDED: [RESEEDED]} | alone | groups).items()}


def _moves_of(stages: Stage, but: Stage | None = None) -> list[str]:
    return [name for name, move in MOVES.items() if move.stages & stages and not (but and move.stages & but)]


@dataclass
class Record:
    """Of one search, or of one case."""

    effective: set[str] = field(default_factory=set)  # The steps that changed a model, or a grouping.
    spent: dict[str, float] = field(
        default_factory=lambda: defaultdict(float)
    )  # Seconds in the proposals of each.
    seconds: float = 0.0

    def is_changed_by(self, off: frozenset[str]) -> bool:
        return bool(off & (self.effective | {RESEEDED}))

    def saved_by(self, off: frozenset[str]) -> float:
        """The seconds that steps without an effect have taken."""
        return sum(self.spent[name] for name in off)


class Runner(logging.Handler):
    """Runs one case again and again, but repeats only the searches that a switch can change."""

    def __init__(self) -> None:
        super().__init__()
        self._searches: dict[bytes, tuple[Model, Record]] = {}
        self._open: list[Record] = []

    def emit(self, record: logging.LogRecord) -> None:
        for each in self._open:
            each.effective.add(record.getMessage().partition(":")[0])

    def run(self, score: Callable[[], Any], off: frozenset[str] = frozenset()) -> tuple[Any, Record]:
        """What `score` returns with those steps `off`."""
        logger = logging.getLogger("srmd._auto")
        with ExitStack() as stack:
            stack.enter_context(patch.multiple(logger, handlers=[self], propagate=False))
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.DEBUG)
            for table in TABLES.values():
                kept = {name: self._timed(name, step) for name, step in table.items() if name not in off}
                stack.enter_context(patch.dict(table, kept, clear=True))
            for caller in _CALLERS:
                stack.enter_context(patch(caller, lambda data, seed, *_: self._search(data, seed, off)))
            with self._recorded() as record:
                return score(), record

    @contextmanager
    def _recorded(self) -> Iterator[Record]:
        self._open.append(record := Record(seconds=-process_time()))
        try:
            yield record
        finally:
            self._open.pop().seconds += process_time()

    def _search(self, data: Data, seed: int, off: frozenset[str]) -> Model:
        options = seed, data.limit, data.noise, data.day, data.given, data.has_outliers, data.families
        arrays = [data.x, data.y, np.zeros(0) if data.errors is None else data.errors]
        key = hashlib.sha256(np.concatenate(arrays).tobytes() + repr(options).encode()).digest()
        if off and key in self._searches and not self._searches[key][1].is_changed_by(off):
            model, record = self._searches[key]
            self._open[0].seconds += record.seconds - record.saved_by(off)
            return model
        with self._recorded() as record:
            model = engine.search(data, seed + _OTHER_SEEDS * (RESEEDED in off))
        if not off:
            self._searches[key] = model, record
        return model

    def _timed(self, name: str, step: Any) -> Any:
        """Its first field is its function."""

        def timed(*arguments: Any) -> Any:
            start, found = process_time(), step[0](*arguments)
            found = list(found) if isinstance(found, Iterator) else found
            for record in self._open:
                record.spent[name] += process_time() - start
            return found

        return type(step)(timed, *step[1:])
