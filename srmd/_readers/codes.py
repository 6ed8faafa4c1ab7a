"""Numbers that stand for a missing value."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from srmd._base.compiled import Array
from srmd._readers.source import Log

_CODE = re.compile(r"-?(9{2,}(\.9+)?|9{3,}\.9*\d|8{4,}|7{4,}|[67]999|3276[78]|65535|2147483648)|-9\.9+")
_HUGE = 1e12  # Times the size of most values, as are the codes 1e20, 9.9e37 and the largest float.
_SAMPLED, _RARE = 10_000, 0.05  # Values that are looked at, and the share at each end that is not "most".
_MOST_CODES = 4
# Distances from the nearest other value, as shares of the others' range: from which a known code is one if
# it repeats, any value that repeats is doubted, and a known code is one even if it stands alone.
_APART, _FAR, _VERY_FAR = 0.1, 0.5, 2.0
_SINGLE_PRECISION = 2e-7


def blanked(y: Array, name: str, missing: Sequence[str], stated: Mapping[str, int], log: Log) -> Array:
    """`y` with NaN for the user's codes, those `stated` in a line of the header, and customary ones.

    Any other likely code is doubted.
    """
    for word in (*missing, *(() if "none" in missing else stated)):
        try:
            code = float(word.replace(",", ".").replace("−", "-"))
        except ValueError:
            continue
        if (found := np.isclose(y, code, rtol=_SINGLE_PRECISION, atol=0)).any():
            y = np.where(found, np.nan, y)
            if word not in missing:
                log.doubts.append(
                    f"{found.sum():,} values of {word} in {name!r} became gaps, as line {stated[word]} says; "
                    "to fit them, give --missing none"
                )
    if y.dtype.kind == "c" or "none" in missing:
        return y
    for _ in range(_MOST_CODES):
        rest = y[~np.isnan(y)] if np.isnan(y).any() else y
        if not rest.size or (code_found := _judge(rest, name, log)) is None:
            break
        y = np.where(y == code_found, np.nan, y)
    return y


def _judge(y: Array, name: str, log: Log) -> float | None:
    """The lowest or highest value, if it is a customary code."""
    ends = y.min(), y.max()
    inner = y[(y != ends[0]) & (y != ends[1])]
    if not inner.size or not (span := np.ptp(inner)):
        return None
    # Another code may lie between this one and the data, so most values count too, and not only the nearest.
    low, high = np.quantile(inner[:: inner.size // _SAMPLED + 1], [_RARE, 1 - _RARE])
    doubts = []
    for value, gap in ((ends[0], inner.min() - ends[0]), (ends[1], ends[1] - inner.max())):
        count, text = int(np.sum(y == value)), f"{value:.10g}" if value % 1 == 0 else f"{value:.7g}"
        is_only_negative = value <= -1 and inner.min() >= 0 and count > 1
        is_far = is_only_negative or (count > 1 and gap > _FAR * span)
        is_apart = gap > _APART * span or max(low - value, value - high) > _VERY_FAR * (high - low) > 0
        is_code = _CODE.fullmatch(text) or abs(value) > _HUGE * max(abs(low), abs(high))
        if is_code and (is_far or (count > 1 and is_apart) or gap > _VERY_FAR * span):
            log.doubts.append(
                f"{count:,} value{'s' * (count > 1)} of {text} in {name!r} became gaps; "
                "to fit them, give --missing none"
            )
            return float(value)
        if is_far:
            doubts.append(
                f"{count:,} values of {text} in {name!r} lie apart from the rest, and were fitted; "
                f"if they mark gaps, give --missing={text}"
            )
    log.doubts += doubts
    return None
