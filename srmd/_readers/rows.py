"""Rows of text cells: what each cell holds, and how well a row fits a table."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from enum import Enum, auto
from functools import lru_cache
from typing import Any, NamedTuple

from srmd._readers import dates, numbers
from srmd._readers.source import Kind

TYPED = ("number", "date", "clock")
WIDEST = 50  # Cells of a row that are looked at, where all are not needed.
_SAMPLED = 60  # Rows whose cells are looked at one by one.
_LONGEST_VALUE = 400  # Characters. The largest float, written out, has 309 digits.
_ONE_DIGIT = str.maketrans("023456789", "1" * 9)
_DRAWN = re.compile(r"-{3,}|\*{3,}|\.{3,}")  # A gap in one cell, but a ruled line if it is in all.


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str = ""  # as written, in a text file
    is_comment: bool = False


class Fit(Enum):
    LIKE = auto()
    GAPS = auto()  # It has nothing else.
    RAGGED = auto()  # It has too few cells, or too many.
    FAULTY = auto()  # A row of the table with a bad cell, which will be reported.
    LABELLED = auto()  # It has words in place of its first value, as a total or a setting does.
    UNLIKE = auto()


def sample(items: Sequence[Any]) -> Sequence[Any]:
    """Some items from all over."""
    return items[:: len(items) // _SAMPLED + 1]


def cells_at(rows: Sequence[Row], k: int) -> list[str]:
    return [row.cells[k] if k < len(row.cells) else "" for row in rows]


def kind_of(cell: str) -> Kind | None:
    """None for a gap."""
    return _kind_of_shape(cell.translate(_ONE_DIGIT)) if len(cell) <= _LONGEST_VALUE else "text"


@lru_cache(maxsize=4096)
def _kind_of_shape(cell: str) -> Kind | None:
    if cell.lower() in numbers.MISSING or numbers.LIMIT.fullmatch(cell):
        return None
    if numbers.is_number(cell):
        return "number"
    return "clock" if dates.is_clock(cell) else "date" if dates.is_date(cell) else "text"


def is_padding(rows: Sequence[Row], k: int) -> bool:
    """Whether row `k` only fills out a table laid out for more: a bare time that is zero, or repeats."""
    first, *rest = rows[k].cells
    if not first or any(rest) or kind_of(first) not in (TYPED if rest else ("date", "clock")):
        return False
    is_repeated = [row.cells for row in rows[max(k - 1, 0) : k + 2]].count(rows[k].cells) > 1
    return is_repeated or not re.search("[1-9]", first)


def kinds_of(cells: Sequence[str], missing: Sequence[str]) -> list[Kind | None]:
    """A number stays one even if the user calls it `missing`."""
    kinds = list(map(kind_of, cells))
    if not missing:
        return kinds
    words = {word.strip().lower() for word in missing}
    return [
        None if k == "text" and cell.lower() in words else k for k, cell in zip(kinds, cells, strict=True)
    ]


def kind_of_most(cells: Sequence[str], missing: Sequence[str] = ()) -> Kind | None:
    """Numbers count even as a minority: that column is then offered, and its text is reported."""
    filled = [cell for cell in cells if cell.lower() not in numbers.MISSING and cell not in missing]
    counts = Counter(kind_of(cell) or "number" for cell in sample(filled))  # A limit stands for a number.
    kinds: tuple[Kind, ...] = ("number", "date", "clock", "text")
    return max(kinds, key=lambda kind: counts[kind] * (1 if kind == "text" else 3)) if counts else None


class Pattern:
    """What the rows of one table have in common."""

    def __init__(
        self, rows: Sequence[Row], missing: Sequence[str], is_spaced: bool, across: Collection[int] = ()
    ) -> None:
        """If the table `is_spaced`, no cell can be empty, so the places of a short row's are unknown.

        The columns `across` are named by times. They hold numbers, though a row may have none.
        """
        self.missing, self.is_spaced, self.is_sparse = missing, is_spaced, bool(across)
        self.width = Counter(len(row.cells) for row in sample(rows)).most_common(1)[0][0]
        self.kinds: list[Kind | None] = [
            "number" if k in across else kind_of_most(cells_at(rows, k), missing) for k in range(self.width)
        ]
        self.typed = [k for k, kind in enumerate(self.kinds) if kind in TYPED]
        self.reach = max(self.typed, default=-1) + 1  # The cells that a row needs.
        # Samples that run along the rows end in a short one.
        self.may_wrap = is_spaced and self.width > 2 and set(self.kinds) == {"number"}

    def fit(self, cells: list[str]) -> Fit:
        """It hangs most on the first typed cell, which is usually the time."""
        places = [k for k in self.typed[:WIDEST] if k < len(cells)]
        found = kinds_of([cells[k] for k in places], self.missing)
        hits = sum(kind == self.kinds[k] for k, kind in zip(places, found, strict=True))
        misses = len(found) - found.count(None) - hits
        is_ragged = len(cells) < self.reach or any(cells[self.width :])
        if self.width == 1 and cells[0].startswith("#") and misses:  # a spreadsheet's error
            return Fit.FAULTY
        if not hits:
            is_drawn = all(map(_DRAWN.fullmatch, filter(None, cells))) or (
                self.width > 1 and set(cells) <= {"", "-"}
            )
            is_void = is_ragged or is_drawn or not (self.is_sparse or any(cells[k] for k in places))
            return Fit.UNLIKE if misses or (is_void and any(cells)) else Fit.GAPS
        if not misses:
            return Fit.RAGGED if is_ragged else Fit.LIKE
        if found[0] == self.kinds[places[0]]:
            return Fit.FAULTY if misses == 1 or (hits > misses and len(cells) >= self.reach) else Fit.UNLIKE
        if misses > 1 or is_ragged or found[0] is None:
            return Fit.UNLIKE
        return Fit.FAULTY if re.search(r"^#|(^|\W)\d", cells[places[0]]) else Fit.LABELLED

    def is_twin(self, cells: list[str]) -> bool:
        """Whether a row could be one of the table's, in its empty columns too."""
        is_clear = not any(cell for cell, kind in zip(cells, self.kinds, strict=False) if kind is None)
        return is_clear and self.fit(cells) is Fit.LIKE
