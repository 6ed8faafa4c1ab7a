"""Columns that hold the standard errors of another."""

import re

import numpy as np

from srmd._base.compiled import Array
from srmd._readers.source import Column, InputError, Log
from srmd._samples import bad_errors
from srmd._samples.containers import unit_ratio

# A standard deviation is not among these: in a logger's table it is the spread within an interval.
_WORDS = "err", "error", "errors", "stderr", "se", "sigma", "sig", "unc", "uncertainty"
_ALONE = "err", "error", "stderr", "sigma", "uncertainty"  # With no more, they are of the only signal.


def _plain(column: Column) -> str:
    """Its name without a unit in brackets, and without what parts its words."""
    return re.sub(r"[\W_]+", " ", re.sub(r"[(\[].*[)\]]", "", column.name)).strip().casefold()


def _unit(column: Column) -> str:
    """As the file states it, or in brackets after the name."""
    named = "".join(re.findall(r"[(\[]([^()\[\]]*)[)\]]$", column.name))
    return (column.unit or named * (not re.search(r"σ|sigma|^\d", named))).strip()


def _is_named_for(column: Column, signal: Column) -> bool:
    name, own = _plain(column), re.escape(_plain(signal))
    words = "|".join(_WORDS)
    is_short = (name, own) == ("dy", "y") or name == f"e {_plain(signal)}"
    return bool(own) and (is_short or bool(re.fullmatch(f"{own} ?({words})|({words}) ?{own}", name)))


def _may_be_errors(column: Column) -> bool:
    """A column of codes or of signed differences is mostly zero, or often negative."""
    return column.kind == "number" and bool(np.mean((head := column.head()) > 0) > 3 * np.mean(head <= 0))


def pairs(columns: list[Column]) -> dict[Column, Column]:
    """For each signal among the `columns` of numbers, the one that is named as its error."""
    named = [column for column in columns if re.search(f"^e |^dy$|{'|'.join(_WORDS)}", _plain(column))]
    found = {
        signal: column
        for column in named
        for signal in columns
        if signal.size == column.size and _is_named_for(column, signal) and _may_be_errors(column)
    }
    if not found and len(columns) == 2 and _plain(columns[1]) in _ALONE and _may_be_errors(columns[1]):
        return {columns[0]: columns[1]} if columns[0].size == columns[1].size else {}
    return found


def read(
    column: Column, signal: Column, rows: slice | Array, y: Array, is_asked_for: bool, log: Log
) -> Array | None:
    """The errors of `y`. One that was only guessed by its name is passed over if it has a bad value."""
    if column.kind != "number" or (errors := column.values(rows)).shape != y.shape:
        raise InputError(f"--noise {column.name!r} must be a column of numbers as long as the signal's")
    fault, ratio = "", unit_ratio(unit := _unit(column), _unit(signal))
    if np.isnan(ratio) and is_asked_for:  # The user vouches for it.
        log.doubts.append(f"{column.name!r} is in {unit}, but was taken to be in {_unit(signal)}")
    elif np.isnan(ratio):
        fault = f"{column.name!r} is in {unit}, but {signal.name!r} is in {_unit(signal)}"
    elif ratio != 1:
        log.notes.append(f"{column.name!r} was converted from {unit} to {_unit(signal)}")
        errors = ratio * errors
    if (bad := bad_errors(errors, y)).size:
        place = column.place(int(bad[0] if isinstance(rows, slice) else rows[bad[0]]))
        fault = f"{column.name!r} is {errors[bad[0]]:g} at {place}, but a standard error is above zero"
    if fault:
        if is_asked_for:
            raise InputError(f"{fault}; mend it, or leave out --noise")
        log.doubts.append(f"{fault}, so that column was not used")
        return None
    log.notes.append(f"each sample's standard error is from {column.name!r}")
    return errors
