"""Text cells as numbers. What could be read in two ways is refused."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srmd._base.compiled import Array
from srmd._readers.source import InputError

MISSING = frozenset({"", "na", "nan", "-nan", "n/a", "#n/a", "<na>", "null", "none", "nat", "n.a."})
MISSING |= {".", "..", "...", "-", "--", "---", "–", "—", "?", "*", "**", "***", "****", "*****"}
_SIGNS = "[$€£¥₹₩%]"
_AFFIX = rf"(?:US|[ACR])?{_SIGNS}[ \xa0\u202f]?|[ \xa0\u202f]?{_SIGNS}".replace(r"\u202f", "\u202f")
_SPACES = " \xa0\u202f'’"
_NUMBER = re.compile(
    rf"[-+]?(\d{{1,3}}([{_SPACES}.,]\d{{2,3}})*[{_SPACES}.,]\d{{3}}|\d*)([.,]\d*)?([ed][-+]?\d+)?", re.A
)
_GROUPED = {mark: rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+" for mark in ".,"}
_FLAG = r"(\d)(?: +[A-Z]|[*#])\s*$"
LIMIT = re.compile(r"[<>≤≥]=? ?[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?( ?[A-Z*])?")  # A value lies beyond it.
_TWO_MARKS = re.compile(r"\d\.\d{1,2}\.|\d,\d,")  # as in a date, and never in a grouped number


def _bare(cell: str) -> str:
    """Without currency, percent, or an accountant's brackets."""
    cell = re.sub(_AFFIX, "", cell).replace("−", "-").lower()
    return f"-{cell[1:-1]}" if cell[:1] + cell[-1:] == "()" else cell


def without_flags(cells: Any) -> Any:
    """Arrow strings less the marks that follow some values, as for an estimate. None if there are none."""
    if not pc.any(pc.match_substring_regex(cells, _FLAG)).as_py():
        return None
    return pc.replace_substring_regex(cells, _FLAG, r"\1")


def limits(cells: Any, missing: Iterable[str]) -> Array:
    """Which Arrow strings are only limits, such as <0.5, other than those that the user calls `missing`."""
    cells = pc.utf8_trim_whitespace(cells)
    is_named = pc.is_in(cells, pa.array([word.strip() for word in missing], pa.string()))
    return pc.and_not(pc.match_substring_regex(cells, f"^(?:{LIMIT.pattern})$"), is_named).to_numpy()


def is_number(cell: str) -> bool:
    bare = _bare(re.sub(_FLAG, r"\1", cell))
    if _NUMBER.fullmatch(bare):
        return bool(re.match(r"[-+]?[.,]?\d", bare)) and not _TWO_MARKS.search(bare)
    return bare.lstrip("-+") in ("inf", "infinity")


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells prove to be the decimal one, if any does."""
    for cell in cells:
        if ("," in cell or "." in cell) and is_number(cell):
            mark = max(".,", key=cell.rfind)
            if cell.count(mark) > 1:
                return "." if mark == "," else ","
            if not re.fullmatch(_GROUPED[mark], _bare(cell)):
                return mark
    return None


def settle_mark(cells: Any, usual: str | None, place: Callable[[int], str]) -> str:
    """The decimal mark of a column whose first cells prove none. `usual` is the rest of the file's."""
    if usual:
        return usual
    marked = {mark: pc.match_substring(cells, mark) for mark in ",."}
    for mark, word in ((",", "comma"), (".", "point")):
        if (first := pc.index(marked[mark], True).as_py()) < 0:
            continue
        some = cells.filter(marked[mark])
        proofs = some.filter(pc.invert(pc.match_substring_regex(some, rf"^\D*{_GROUPED[mark]}\D*$")))
        if proven := decimal_mark(cell.strip() for cell in proofs[:100].to_pylist()):
            return proven
        # A point with three decimals in every cell is usual. Beside cells with none, it may part thousands.
        if mark == "," or pc.any(pc.match_substring_regex(cells, r"^\s*-?[1-9]\d*\s*$")).as_py():
            raise InputError(
                f"{place(first)}: the {word} in {cells[first].as_py()!r} could mark decimals or thousands; "
                "give the decimal mark, as --decimal , or --decimal ."
            )
    return "."


def parse(cells: Any, mark: str, missing: Iterable[str]) -> tuple[Array, int | None]:
    """Floats with NaN for gaps, from Arrow strings, and the row of the first that is no number, if any."""
    gaps = pa.array(sorted(MISSING | {word.strip().lower() for word in missing}))
    values, start, bad = np.empty(len(cells)), 0, None
    for chunk in cells.chunks:
        values[start : start + len(chunk)], faults = _parse_chunk(chunk, mark, gaps)
        bad = start + int(faults[0]) if bad is None and len(faults) else bad
        start += len(chunk)
    return values, bad


def _parse_chunk(cells: Any, mark: str, gaps: Any) -> tuple[Array, Any]:
    """Cleaning is slow, so the cells are first tried as they are, and then without their gaps."""
    if (values := _cast(cells, mark)) is not None:
        return values, ()
    cells = pc.ascii_lower(pc.utf8_trim_whitespace(cells))
    cells = pc.if_else(pc.is_in(cells, gaps), None, cells)
    if (values := _cast(cells, mark)) is not None:
        return values, ()
    cells = pc.replace_substring(pc.replace_substring_regex(cells, f"(?i){_AFFIX}", ""), "−", "-")
    cells = pc.replace_substring_regex(cells, r"^\((.*)\)$", r"-\1")
    between = f"[{_SPACES}{'.' if mark == ',' else ','}]"
    whole = rf"(?:[1-9]\d{{0,2}}(?:{between}\d{{2,3}})*{between}\d{{3}}|\d+)"
    sound = pc.match_substring_regex(cells, rf"^[-+]?(?:{whole}(?:\{mark}\d*)?|\{mark}\d+)(?:[ed][-+]?\d+)?$")
    cells = pc.replace_substring_regex(pc.if_else(sound, cells, None), between, "")
    cells = pc.replace_substring(pc.replace_substring(cells, "d", "e"), ",", ".")
    faults = np.flatnonzero(~sound.fill_null(True).to_numpy(zero_copy_only=False))
    return cells.cast(pa.float64()).to_numpy(zero_copy_only=False), faults


def _cast(cells: Any, mark: str) -> Array | None:
    if mark == ",":
        if b"." in (text := cells.buffers()[2].to_pybytes()):
            return None
        buffers = [*cells.buffers()[:2], pa.py_buffer(text.replace(b",", b"."))]
        cells = pa.Array.from_buffers(cells.type, len(cells), buffers, offset=cells.offset)
    try:
        return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
