"""What the command prints: for people, and as JSON."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from srmd._display import words
from srmd._display.overview import Overview
from srmd._display.report import About
from srmd._result import Decomposition
from srmd._samples import Samples, typical_spacing
from srmd._samples.recording import Recording

_MOST_ROWS = 15
_EVEN = 0.12  # Of the step. Calendar months are within it.


def printable(text: str) -> str:
    """A name from a file must not send commands to the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def describe(samples: Samples) -> str:
    x = np.sort(samples.offsets)
    step = typical_spacing(x)
    if samples.seconds:
        seconds = step * samples.seconds
        rate = f"at {1 / seconds:.7g} Hz" if seconds <= 1 else f"every {words.step(seconds)}"
    else:
        rate = "with no rate (give --fs for Hz)" if samples.unit else f"at steps of {step:.6g}"
    uneven = " on average, unevenly spaced" if np.abs(np.diff(x) - step).max() > _EVEN * step else ""
    missing = np.isnan(samples.y)
    gaps = int(np.sum(np.diff(missing, prepend=False) & missing))
    holes = f"{missing.sum():,} missing, in {words.counted(gaps, 'gap')}" if gaps else "none missing"
    ends = " to ".join(words.moment(offset, samples) for offset in (0, x[-1]))
    return f"{x.size:,} samples {rate}{uneven}; {holes}" + f"; {ends}" * samples.dated


def in_options(hint: str) -> str:
    """With the command's names for Python's arguments."""
    hint = hint.replace("max_frequency", "--max-frequency").replace("remove_outliers", "--remove-outliers")
    return hint.replace("use complete(n)", "use complete(n) in Python")


def error_in_options(message: str) -> str:
    """The same for an error. Only its first words are ours for sure: the rest may quote the user's text."""
    return f"--period is{rest}" if (rest := message.removeprefix("periods has")) != message else message


def warn(doubts: Sequence[str]) -> None:
    for doubt in doubts:
        print(f"Warning: {printable(doubt)}", file=sys.stderr)


def print_reading(about: About, stream: IO[str]) -> None:
    print(printable("\n  ".join([f"Read {about.title}", *about.notes])), file=stream, flush=True)
    warn(about.doubts)


def print_result(
    headline: str, table: pd.DataFrame, advice: list[str], folder: Path, stream: IO[str]
) -> None:
    rows = [list(table.columns), *table[:_MOST_ROWS].astype(str).to_numpy().tolist()] if len(table) else []
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [headline, *("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)]
    lines += [f"  and {len(table) - _MOST_ROWS} weaker ones"] * (len(table) > _MOST_ROWS)
    print(
        printable("\n".join([*lines, *advice, f"Wrote {folder}; open {folder / 'report.html'}"])), file=stream
    )


def _known(value: Any) -> Any:
    """JSON has no NaN, and no infinity."""
    return None if isinstance(value, float) and not np.isfinite(value) else value


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Its rows, with dates as ISO text."""
    return [
        {
            name: value.isoformat() if isinstance(value, pd.Timestamp) else _known(value)
            for name, value in row.items()
        }
        for row in table.to_dict("records")
    ]


def as_json(
    result: Decomposition, view: Overview, recording: Recording, folder: Path, cautions: list[str]
) -> dict[str, Any]:
    """`view` is that of the `result`."""
    samples = view.samples
    modes = records(result.summary().reset_index(names="name"))
    sources: list[dict[str, Any]] = [
        {
            "name": f"source_{source.number}",
            "description": source.name,
            "kind": source.kind,
            **{name: _known(float(value)) for name, value in source.stated._asdict().items()},
            "period": 1 / source.frequency if source.frequency else None,
            "energy_share": source.share,
            "size_period": _known(1 / source.swing),
            "n_events": len(source.events),
            "modes": [modes[row]["name"] for row in source.rows],
        }
        for source in view.sources
    ]
    for each in (*modes, *sources):
        each["frequency_hz"] = each["frequency"] / samples.seconds if samples.seconds else None
    return {
        "column": recording.name,
        "unit": recording.unit or None,
        "n_samples": result.t.size,
        "n_missing": int(np.isnan(result.y).sum()),
        "time_unit": samples.unit or None,
        "output": str(folder),
        "modes": modes,
        "sources": sources,
        "events": records(view.events()),
        "shifts": records(result.shifts()),
        "noise_period": _known(1 / result._noise_rate),
        "notes": list(recording.notes),
        "warnings": [*recording.doubts, *cautions],
        "hints": result._hints(),
        "cost": result.settings.get("cost"),
        "ceiling": result.settings.get("ceiling"),
    }
