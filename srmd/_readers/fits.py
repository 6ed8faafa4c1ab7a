"""A table in a FITS file, such as a light curve."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from srmd._readers import table, units
from srmd._readers.source import ALL, Column, Contents, InputError, Options, check_length, optional
from srmd._samples import MIN_SAMPLES


def read_fits(path: Path, options: Options, stack: ExitStack) -> Contents:
    fits = optional("astropy.io.fits", 6, "FITS")
    file = stack.enter_context(fits.open(stack.enter_context(path.open("rb")), memmap=True))
    tables = {k: hdu for k, hdu in enumerate(file) if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)}
    if not tables:
        raise InputError("it is FITS with no table, or is cut short; give a light curve, not an image")
    names = {k: hdu.name or str(k) for k, hdu in tables.items()}
    # With only one table, a --sheet that names none is that of this file in a zip archive.
    asked = [k for k in tables if str(options.sheet).upper() in (str(k), names[k].upper())]
    if options.sheet and not asked and len(tables) > 1:
        raise InputError(f"choose a table with --sheet: {', '.join(map(repr, names.values()))}")
    chosen = (asked or [k for k in tables if tables[k].header["NAXIS2"] >= MIN_SAMPLES] or list(tables))[0]
    hdu, source = tables[chosen], Contents([])
    check_length(hdu.header["NAXIS2"])
    if hdu.fileinfo()["datLoc"] + hdu.size > path.stat().st_size:
        raise InputError("it is truncated or damaged; fetch it again")
    others = ", ".join(repr(name) for k, name in names.items() if k != chosen)
    source.log.notes.append(f"table {names[chosen]!r}" + f"; --sheet picks another: {others}" * bool(others))
    fields = [each for each in hdu.columns if hdu.data[:1][each.name].size == 1]
    rows: Any = ALL
    for field in (each for each in fields if each.name.lower() == "time" and each.dtype.kind == "f"):
        if (lost := np.isnan(_numbers(hdu, field, ALL, ALL))).any():
            rows = np.flatnonzero(~lost)
            source.log.notes.append(f"{lost.sum():,} rows with no time were left out")
    for field in fields:
        kind = hdu.data[:1][field.name].dtype.kind
        if kind in "SU":
            cells = pa.array(np.ravel(hdu.data[field.name])[rows].astype(str), pa.string())
            source.columns.append(table.single(field.name, cells, options, "row"))
        elif kind in "biufc":
            unit = field.unit or (hdu.header.get("TIMEUNIT", "") if units.is_plain_time(field.name) else "")
            source.columns.append(
                Column(field.name, "number", partial(_numbers, hdu, field, rows), unit=unit)
            )
    return source


def _numbers(hdu: Any, field: Any, kept: Any, rows: slice) -> Any:
    """Scaled by astropy, and with NaN for the code that the header gives for a gap."""
    values = np.ravel(hdu.data[field.name])[kept][rows]
    values = values.astype(values.dtype.newbyteorder("="))
    if not isinstance(field.null, int):
        return values
    gaps = values == field.null * (field.bscale or 1) + (field.bzero or 0)
    return np.where(gaps, np.nan, values) if gaps.any() else values
