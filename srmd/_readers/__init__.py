"""Reading users' files: bytes → one plain file → columns → the signals that are meant."""

import os
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from srmd._base.cautions import held_back
from srmd._readers import arrays, fits, instruments, netcdf, parquet, records, tdms, text, workbook
from srmd._readers.choice import Purpose, choose
from srmd._readers.opening import unpacked
from srmd._readers.source import Contents, InputError, Options
from srmd._samples.checks import optional_positive, whole
from srmd._samples.recording import Recording

__all__ = ["InputError", "Options", "Recording", "read", "read_each", "stacked"]

_READERS: dict[str, Callable[[Path, Options, ExitStack], Contents]] = {
    "text": text.read_text,
    "JSON": records.read_json,
    "an xlsx workbook": workbook.read_workbook,
    "a NumPy array": arrays.read_npy,
    "a NumPy archive": arrays.read_npz,
    "a MATLAB file": arrays.read_mat,
    "HDF5": arrays.read_hdf5,
    "audio": instruments.read_audio,
    "Parquet": parquet.read_parquet,
    "NetCDF": netcdf.read_netcdf,
    "EDF": instruments.read_edf,
    "BDF": instruments.read_edf,
    "TDMS": tdms.read_tdms,
    "FITS": fits.read_fits,
    "WFDB": instruments.read_wfdb,
}
_CHOICES = {"date_order": ("dmy", "mdy", "ymd"), "decimal": (".", ","), "clock": ("hh:mm", "mm:ss")}


def read(
    file: str | os.PathLike[str],
    column: str | int | Sequence[str | int] | None = None,
    *,
    time: str | int | None = None,
    fs: float | None = None,
    missing: str | float | Sequence[str | float] = (),
    group: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    clock: Literal["hh:mm", "mm:ss"] | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
    skip: int | None = None,
    encoding: str | None = None,
) -> Recording:
    """Read a signal and its times from a file, as the command does. Pass the result to `decompose`.

    What could be read in two ways raises ValueError, which names the argument that settles it. What may have
    been misread gives a warning.

    Parameters
    ----------
    file
        A path, or "-" for standard input.
    column
        The signal: a position from 1, or a name. A list gives `y` the shape (C, m), for `decompose_channels`.
    time
        The time's column, or its parts with commas between, such as "year,month".
    fs
        The sampling rate in Hz, in place of any times in the file.
    missing
        Numbers or words that mark a gap. "none" keeps customary codes, such as −9999, as data.
    group
        Such as "station=A": only the rows with that value.
    date_order, clock, decimal
        For dates like 01/02/03, times like 12:30, and numbers like 1,234.
    sheet
        The sheet of a workbook, the table of a FITS file, or the file in a zip archive.
    skip
        Lines to pass over. The table is then the first one after them, and all its rows are data.
    encoding
        That of a text file, such as "cp1251" or "shift_jis". Default: Unicode or cp1252, whichever fits.

    Returns
    -------
    Recording
        With `y` (m,), and `t` (m,) or `fs` if the file gives them. A column named as the signal's error,
        such as "magerr" beside "mag", gives its `errors`.
    """
    options = Options(
        _words(column), False, None if time is None else str(time), optional_positive("fs", fs),
        date_order, decimal, sheet, _words(missing), group, clock,
        None if skip is None else whole("skip", skip, 0), encoding=encoding,
    )  # fmt: skip
    for name, allowed in _CHOICES.items():
        if getattr(options, name) not in (None, *allowed):
            raise ValueError(f"{name} is {getattr(options, name)!r}; give one of {allowed}")
    try:
        found = read_each(Path(file), options, "stack")
        is_one = len(found) == 1 and np.shape(np.asarray(column)) == ()
        recording = found[0] if is_one else stacked(found)
    except InputError as error:
        raise ValueError(_in_arguments(str(error))) from None
    notes, doubts = (tuple(map(_in_arguments, words)) for words in (recording.notes, recording.doubts))
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return replace(recording, notes=notes, doubts=doubts)


def read_each(path: Path, options: Options, purpose: Purpose = "each") -> list[Recording]:
    """The chosen signals of a file. Any fault raises InputError, with the file's name."""
    try:
        "".encode(options.encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"--encoding {options.encoding!r} is unknown; give one such as utf-8, cp1251 or shift_jis"
        ) from None
    kind = "an archive"
    try:
        # The libraries' own warnings speak of their code, not of the file.
        with ExitStack() as stack, held_back(), np.errstate(all="ignore"):
            plain, kind = unpacked(path, options, stack)
            if options.skip and kind not in ("text", "JSON", "an xlsx workbook"):
                raise InputError(
                    f"--skip is for lines of text or rows of a sheet, but it is {kind}; leave it out"
                )
            return _chosen(_READERS[kind](plain, options, stack), options, purpose)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: it does not fit in the memory that is free; cut it in pieces") from None
    except Exception as error:  # Each library has its own family of errors for a damaged file.
        reason = getattr(error, "error_string", None) or error
        raise InputError(f"{path}: it cannot be read as {kind} ({reason}); export it again") from error


def _chosen(source: Contents, options: Options, purpose: Purpose) -> list[Recording]:
    """A refusal may come of the wrong table or code page, so it carries any doubt of those."""
    try:
        return choose(source, options, purpose)
    except InputError as error:
        doubts = [doubt for doubt in source.log.doubts if "--skip" in doubt and "--skip" not in str(error)]
        notes = [note for note in source.log.notes if "--encoding" in note]
        raise InputError("\n  Note: ".join([str(error), *doubts[:1], *notes])) from None


def stacked(found: list[Recording]) -> Recording:
    """Signals with the same times, as the rows of one."""
    first = found[0]
    for other in found:
        if other.y.shape != first.y.shape or other.fs != first.fs or not np.array_equal(other.t, first.t):
            raise InputError(
                f"{first.name!r} and {other.name!r} have different times; choose ones that match"
            )
    names = tuple(each.name for each in found)
    notes, doubts = (
        tuple(dict.fromkeys(w for each in found for w in getattr(each, k))) for k in ("notes", "doubts")
    )
    y, unit = np.array([each.y for each in found]), first.unit * (len({each.unit for each in found}) == 1)
    has_errors = [each.errors is not None for each in found]
    errors = np.array([each.errors for each in found]) if all(has_errors) else None
    doubts += ("only some of the signals have standard errors, so none were used",) * (
        len(set(has_errors)) > 1
    )
    return replace(
        first,
        errors=errors,
        name=", ".join(names),
        y=y,
        unit=unit,
        notes=notes,
        doubts=doubts,
        channels=names,
    )


def _words(values: Any) -> tuple[str, ...]:
    return () if values is None else tuple(map(str, [values] if np.ndim(values) == 0 else values))


def _in_arguments(message: str) -> str:
    """With Python's names for the command's options."""
    names = "|".join(["column", *(field.name.replace("_", "-") for field in fields(Options))])
    message = message.replace("--all-columns", "a list of columns")
    return re.sub(rf"--({names})\b", lambda found: found[1].replace("-", "_"), message)
