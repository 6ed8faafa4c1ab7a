"""The rate of an array, from the variables and attributes around it."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from srmd._readers import stated
from srmd._readers.source import Axis
from srmd._readers.stated import Claim

# Names, with whether each is sure, and whether it is of a rate. The others may be of a place or a pulse.
_NAMES = (
    (r"fs|srate|sfreq|fsample|sampl(e|ing)[ _]?(rate|freq|frequency)", True, True),
    (r"dt|xspacing|delta[ _]?t|tinterval|time[ _]?step|sampl(e|ing)[ _]?(interval|period)", True, False),
    (r"sr|rate", False, True),
    (r"dx", False, False),
)
_SUFFIX = r"(?:[ _]?[(\[]?(?P<unit>[km]?hz|(?<=[ _(\[])[nuµm]?s)[)\]]?)?"
_WRITTEN = re.compile(r"\s*(\d+\.?\d*(?:[eE][-+]?\d+)?)\s*(\S*)\s*")  # such as "2 ms"

Place = Mapping[str, Any]


def rate_of(name: str, array: Any, scalars: Place) -> Axis | None:
    """The surest name gives it, and of those the nearest: on the array, beside it, or on a group above."""
    found, faults = [], []
    for distance, place in enumerate(_places(name, array, scalars)):
        for key in place:
            for rank, (pattern, is_sure, is_rate) in enumerate(_NAMES):
                if (named := re.fullmatch(f"(?:{pattern}){_SUFFIX}", key, re.I)) is None:
                    continue
                number, unit = _quantity(key, place, named["unit"], is_rate, is_own=distance == 0)
                words = f"{key!r} = {number:g} {unit}".strip()
                if fs := stated.in_hertz(number, unit, is_rate):
                    found.append((not is_sure, distance, rank, Claim(fs, words)))
                elif 0 < number < np.inf:
                    faults.append(f"{words} is no rate or step of time, and was ignored; give --fs for Hz")
    if not found:
        return Axis(doubt=faults[0]) if faults else None
    found.sort()
    # An array's own rate overrides the file's, and is no rival to it.
    axis = stated.settled([claim for _, distance, _, claim in found if distance <= found[0][1]])
    own = text_of(getattr(array, "attrs", {}).get("units", ""))
    if found[0][1] == 0 and axis.origin[-1].isdigit() and stated.in_hertz(1, own, True) not in (None, 1):
        doubt = (
            f"{axis.origin} was taken in Hz or seconds, and {own!r} as the values' unit; if not, give --fs"
        )
        return axis._replace(doubt=axis.doubt or doubt)
    return axis


def text_of(value: Any) -> str:
    first = _first(value)
    return (first.decode(errors="replace") if isinstance(first, bytes) else str(first)).strip()


def _first(value: Any) -> Any:
    if getattr(value, "shape", ()) is None:  # an empty attribute
        return ""
    values = np.ravel(value if np.isscalar(value) or not hasattr(value, "shape") else value[()])
    return values[0] if values.size else ""


def _places(name: str, array: Any, scalars: Place) -> Iterator[Place]:
    """Nearest first."""
    yield dict(getattr(array, "attrs", {}))
    folder, holder = re.sub(r"[^./]*$", "", name), array
    while True:
        holder = getattr(holder, "parent", None)
        beside = {key.removeprefix(folder): each for key, each in scalars.items() if key.startswith(folder)}
        yield dict(getattr(holder, "attrs", {})) | beside
        if not folder:
            break
        folder = re.sub(r"[^./]*.$", "", folder)
    # A struct of settings may lie beside the data. Another array's own group is no such struct.
    fields = [key.rpartition(".") for key in scalars if "." in key]
    rates = "|".join(pattern for pattern, _, _ in _NAMES)
    structs = {struct for struct, _, field in fields if re.fullmatch(f"(?:{rates}){_SUFFIX}", field, re.I)}
    if len(structs) == 1:
        yield {field: scalars[f"{struct}.{field}"] for struct, _, field in fields if struct in structs}


def _quantity(key: str, place: Place, suffix: str | None, is_rate: bool, is_own: bool) -> tuple[float, str]:
    """A value and its unit, wherever that is written. NaN if it is no number."""
    value = _first(place[key])
    if np.asarray(value).dtype.kind in "iuf":
        number, unit = float(value), ""
    elif written := _WRITTEN.fullmatch(text_of(value)):
        number, unit = float(written[1]), written[2]
    else:
        return np.nan, ""
    if suffix:  # A name has no capitals to tell by, and no rate is in millihertz.
        unit = unit or suffix.lower().replace("mhz", "MHz")
    beside = {each.lower(): each for each in place}
    names = [
        f"{key.lower()}_unit",
        f"{key.lower()}unit",
        *([] if is_rate else ["xunit", "x_unit", "time_unit"]),
    ]
    attrs = getattr(place[key], "attrs", {})
    given = [attrs[name] for name in ("units", "unit") if name in attrs]
    given += [place[beside[name + s]] for name in names for s in ("", "s") if name + s in beside]
    # A plain "units" on the array is that of its values. Elsewhere it may be this one's.
    loose = [text_of(place[beside[name]]) for name in ("units", "unit") if name in beside and not is_own]
    given += [each for each in loose if stated.in_hertz(1, each, is_rate)]
    return number, unit or next(map(text_of, given), "")
