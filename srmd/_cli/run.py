"""One run of the command: read, decompose, write, and tell the user."""

import io
import json
import re
import signal
import sys
import threading
import warnings
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

import srmd
from srmd._base.compiled import interruptible
from srmd._base.progress import reporter
from srmd._cli import outputs
from srmd._display import views
from srmd._readers import InputError, Options, Recording, read
from srmd._samples import Samples, read_samples, typical_spacing

BAD_INPUT, INTERRUPTED = 2, 130


def run(method: str, options: dict[str, Any]) -> int:
    """Returns the exit code."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that scratch files are removed
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Redirected on Windows, it lacks most characters.
            stream.reconfigure(errors="backslashreplace")
    try:
        with interruptible():
            _run(method, options)
    except (ValueError, OSError) as error:
        print(f"Error: {_printable(str(error))}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted; no partial file was left.", file=sys.stderr)
        return INTERRUPTED
    return 0


def _run(method: str, options: dict[str, Any]) -> None:
    file, output, force, as_json = (options.pop(name) for name in ("file", "output", "force", "as_json"))
    reading, extras = _take(Options, options), _take(outputs.Extras, options)
    recordings = [_demo()] if file is None else read(file, reading)
    output = output or Path(f"{file.stem if file else 'demo'}_modes")
    several = len(recordings) > 1 or reading.all_columns
    folders = [
        output / _folder_name(k, each.name) if several else output for k, each in enumerate(recordings, 1)
    ]
    titles = [f"{file.name}: {each.name}" if file else each.name for each in recordings]
    descriptions = []
    for recording, folder, title in zip(recordings, folders, titles, strict=True):
        outputs.check_folder(folder, force, file)
        try:
            samples = read_samples(recording.y, recording.t, recording.fs)
        except ValueError as error:
            raise InputError(f"{title}: {error}") from None
        if extras.resample:
            outputs.new_times(samples, extras.resample)
        descriptions.append([_describe(samples), *recording.notes])

    console = Console(stderr=as_json, markup=False, emoji=False, highlight=False)
    found = []
    for recording, folder, title, notes in zip(recordings, folders, titles, descriptions, strict=True):
        console.print(_printable(f"Read {title}\n  " + "\n  ".join(notes)), soft_wrap=True)
        result, cautions = _decompose(method, recording, options)
        advice = [_in_options(hint) for hint in result._hints()]
        with reporter(result.t.size > 100_000) as report:
            report("writing the results")
            outputs.write(folder, result, recording, title, notes + cautions + advice, extras)
        for caution in cautions:
            print(f"Warning: {caution}", file=sys.stderr)
        console.print(_printable(f"Wrote {folder}; open {folder / 'report.html'}"), soft_wrap=True)
        if result.frequencies.size:
            console.print(_table(result))
        for hint in advice:
            console.print(hint, soft_wrap=True)
        found.append(_as_json(result, recording, folder))
    if as_json:
        print(json.dumps({"n_samples": found[0]["n_samples"], "signals": found} if several else found[0]))


def _take(kind: Any, options: dict[str, Any]) -> Any:
    return kind(**{field.name: options.pop(field.name) for field in fields(kind) if field.name in options})


def _decompose(
    method: str, recording: Recording, options: dict[str, Any]
) -> tuple[srmd.Decomposition, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if method == "decompose":
            result = srmd.decompose(recording.y, recording.t, fs=recording.fs, progress=True, **options)
        else:
            with reporter(True) as report:
                report("fitting the random features")
                result = srmd.classic(recording.y, recording.t, fs=recording.fs, **options)
    return result, [str(warning.message) for warning in caught]


def _describe(samples: Samples) -> str:
    x = np.sort(samples.offsets)
    step = typical_spacing(x)
    if samples.unit == "s":
        rate = f"at {1 / step:.6g} Hz" if step <= 1 else f"every {views.duration(step)}"
    else:
        rate = "with no rate (give --fs for Hz)" if samples.unit else f"at steps of {step:.6g}"
    uneven = " on average, unevenly spaced" if np.abs(np.diff(x) - step).max() > 0.12 * step else ""
    missing = np.isnan(samples.y)
    gaps = int(np.sum(np.diff(missing, prepend=False) & missing))
    holes = f"{missing.sum():,} missing, in {gaps:,} gap{'s' * (gaps > 1)}" if gaps else "none missing"
    return f"{x.size:,} samples {rate}{uneven}; {holes}"


def _in_options(hint: str) -> str:
    """With the command's names for Python's arguments."""
    hint = hint.replace("max_frequency", "--max-frequency").replace("remove_outliers", "--remove-outliers")
    return hint.replace("use complete(n)", "use complete(n) in Python")


def _table(result: srmd.Decomposition) -> Table:
    words = views.table(result)
    table = Table(*words.columns, box=box.SIMPLE_HEAD, show_edge=False)
    for row in words.astype(str).to_numpy():
        table.add_row(*row)
    return table


def _as_json(result: srmd.Decomposition, recording: Recording, folder: Path) -> dict[str, Any]:
    modes = result.summary().drop(columns="period").reset_index(names="name").to_dict("records")
    for mode in modes if result._samples.dated else ():
        mode |= {name: mode[name].isoformat() for name in ("start", "stop")}
    return {
        "column": recording.name,
        "n_samples": result.t.size,
        "n_missing": int(np.isnan(result.y).sum()),
        "time_unit": result._samples.unit or None,
        "output": str(folder),
        "modes": modes,
        "hints": result._hints(),
    }


def _folder_name(position: int, name: str) -> str:
    return f"{position}_" + re.sub(r"\W+", "_", name).strip("_")[:40]


def _printable(text: str) -> str:
    """A name from a file must not send commands to the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def _demo() -> Recording:
    t = np.arange(2000) / 500
    chirp = np.cos(2 * np.pi * (10 * t + 8 * t**2))
    vibrato = 0.7 * np.cos(2 * np.pi * 120 * t + 8 * np.sin(2 * np.pi * t))
    tone = 0.8 * np.cos(2 * np.pi * 40 * t) * (t > 0.7)
    y = chirp + vibrato + tone + 0.2 * (t - 1.5) ** 2 + np.random.default_rng(0).normal(0, 0.2, t.size)
    y[1400:1450] = np.nan
    return Recording(
        "the demo signal", y, None, 500.0, False, ("a vibrato, a chirp that crosses a tone, a trend, noise",)
    )
