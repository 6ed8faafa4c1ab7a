"""Values in the containers of other libraries, with their masks and units. None of those is imported."""

from itertools import product
from typing import Any

import numpy as np

_PREFIXES = {"n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 1e-2, "": 1.0, "k": 1e3, "M": 1e6}


def as_pandas(values: Any) -> Any:
    """A column or table of polars or Arrow as pandas', which keeps its zone and names. Others stay."""
    is_arrow = type(values).__module__.partition(".")[0] in ("polars", "pyarrow")
    return values.to_pandas() if is_arrow and hasattr(values, "to_pandas") else values


def mask_of(values: Any) -> Any:
    """Which values NumPy's or astropy's mask hides; False if there is no mask."""
    if np.ma.isMaskedArray(values):
        return np.ma.getmaskarray(values)
    return np.asarray(values.mask) if hasattr(values, "unmasked") else np.False_


def filled(values: Any) -> Any:
    """With NaN in place of any masked numbers."""
    if not (mask := mask_of(values)).any():
        return values
    return np.where(mask, np.nan, np.asarray(getattr(values, "unmasked", values)))


def unit_of(values: Any) -> Any:
    """An astropy or pint unit, the text of xarray's attribute, or None."""
    if hasattr(values, "attrs"):
        return values.attrs.get("units")
    return getattr(values, "unit", getattr(values, "units", None))


def unit_ratio(unit: Any, wanted: Any) -> float:
    """What turns a difference in `unit` into one in `wanted`: 1 if either is unknown, and NaN if nothing."""
    if unit is None or wanted is None or str(unit) in ("", str(wanted)) or not str(wanted):
        return 1.0
    if not isinstance(unit, str) and not isinstance(wanted, str):
        # A difference of AB magnitudes is in plain ones.
        unit, wanted = (getattr(each, "function_unit", each) for each in (unit, wanted))
        try:
            ratio = (1.0 * unit).to(wanted)
        except (TypeError, ValueError):
            return np.nan
        return float(ratio.value if hasattr(ratio, "value") else ratio.magnitude)
    # Of units as text, only those that differ in their prefix are understood.
    for (prefix, size), (other, other_size) in product(_PREFIXES.items(), repeat=2):
        base = str(unit)[len(prefix) :]
        if base and str(unit) == prefix + base and str(wanted) == other + base:
            return size / other_size
    return np.nan


def in_unit_of(y: Any, noise: Any) -> Any:
    """`noise` as plain numbers in the unit of `y`, with NaN for any that are masked."""
    if np.isnan(ratio := unit_ratio(unit := unit_of(noise), unit_of(y))):
        raise ValueError(f"noise is in {unit}, but y is in {unit_of(y)}; give both in one unit")
    noise = filled(as_pandas(noise))
    return noise if unit is None else ratio * np.asarray(noise)[()]
