"""One run of the command: read, decompose, write, and tell the user."""

import io
import json
import re
import signal
import sys
import threading
import warnings
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

import srmd
from srmd._base.compiled import interruptible
from srmd._base.progress import reporter
from srmd._cli import joint, outputs, spans, summary
from srmd._cli.joint_overview import JointOverview
from srmd._display.overview import Overview
from srmd._display.report import About
from srmd._display.words import counted
from srmd._readers import InputError, Options, Recording, read_each, stacked
from srmd._samples import read_samples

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
        print(f"Error: {summary.printable(summary.error_in_options(str(error)))}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("Error: the memory ran out; downsample the signal, or cut it in pieces", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted; no partial file was left.", file=sys.stderr)
        return INTERRUPTED
    return 0


def _run(method: str, options: dict[str, Any]) -> None:
    file, output, force, as_json = (options.pop(name) for name in ("file", "output", "force", "as_json"))
    reading, extras = _take(Options, options), _take(outputs.Extras, options)
    reading = replace(reading, errors="none" if method == "classic" else _column_of_errors(options))
    if not options.get("periods"):
        options.pop("periods", None)
    if components := options.pop("components", None):
        options["components"] = [word.strip() for each in components for word in each.split(",")]
    output = output or Path(f"{_stem(file)}_modes")
    if options.pop("joint", False):
        reading = replace(reading, all_columns=not reading.columns)
        return _run_joint(file, output, force, as_json, read_each(file, reading, "joint"), extras, options)
    recordings = [_demo()] if file is None else read_each(file, reading)
    several = len(recordings) > 1 or reading.all_columns
    folders = [
        output / _folder_name(k, each.name) if several else output for k, each in enumerate(recordings, 1)
    ]
    abouts = [_about(each, file, extras) for each in recordings]
    for folder in folders + [output] * (several and force):
        outputs.check_folder(folder, force, file, sum(each.y.size for each in recordings))
    stale = outputs.superseded(output, folders, file) if force else []

    found, stream = [], sys.stderr if as_json else sys.stdout
    for recording, folder, about in zip(recordings, folders, abouts, strict=True):
        summary.print_reading(about, stream)
        result, cautions = _decompose(method, recording, options)
        summary.warn(cautions)
        view, advice = (
            Overview(result, unit=recording.unit),
            [summary.in_options(hint) for hint in result._hints()],
        )
        with reporter(result.t.size > 100_000) as report:
            report("writing the results")
            doubts = [*about.doubts, *cautions, *advice]
            outputs.write(folder, result, view, about._replace(doubts=doubts), extras)
        summary.print_result(view.headline, view.table(), advice, folder, stream)
        found += [summary.as_json(result, view, recording, folder, cautions)] if as_json else []
    outputs.remove(stale)
    if as_json:
        print(json.dumps({"n_samples": found[0]["n_samples"], "signals": found} if several else found[0]))


def _run_joint(
    file: Path,
    output: Path,
    force: bool,
    as_json: bool,
    recordings: list[Recording],
    extras: outputs.Extras,
    options: dict[str, Any],
) -> None:
    if options.get("periods") or options.get("components") or options.pop("remove_outliers"):
        raise InputError("--joint takes no --period, --components or --remove-outliers; leave them out")
    together = stacked(recordings)
    if np.iscomplexobj(together.y):
        parts = (("real", np.real), ("imaginary", np.imag))
        recordings = [
            replace(each, name=f"{each.name} {name}", y=part(each.y))
            for each in recordings
            for name, part in parts
        ]
    folders = [output / _folder_name(k, each.name) for k, each in enumerate(recordings, 1)]
    abouts, stream = (
        [_about(each, file, extras) for each in recordings],
        sys.stderr if as_json else sys.stdout,
    )
    for folder in (output, *folders):
        outputs.check_folder(folder, force, file, together.y.size)
    stale = outputs.superseded(output, [output, *folders], file)
    about = About(
        f"{file.name}: {counted(len(together.channels), 'channel')}",
        [abouts[0].notes[0], *together.notes],
        together.doubts,
    )
    summary.print_reading(about, stream)
    result, cautions = _decompose("decompose_channels", together, options)
    summary.warn(cautions)
    view, doubts = JointOverview(result), [*about.doubts, *cautions]
    joint.write(output, folders, view, about._replace(doubts=doubts), abouts, extras)
    outputs.remove(stale)
    summary.print_result(view.headline, view.table(), [], output, stream)
    if as_json:
        print(json.dumps(joint.as_json(view, output, doubts)))


def _column_of_errors(options: dict[str, Any]) -> str | None:
    """--noise is a standard deviation if it is a number, and else a column. It is left as the former."""
    if (text := options.get("noise")) is None:
        return None
    try:
        options["noise"] = float(text)
    except ValueError:
        return options.pop("noise")
    if not 0 <= options["noise"] < np.inf:
        raise InputError(f"--noise is {text}; give a standard deviation of zero or more, or a column's name")
    return "none"


def _stem(file: Path | None) -> str:
    return "demo" if file is None else "stdin" if str(file) == "-" else file.stem


def _about(recording: Recording, file: Path | None, extras: outputs.Extras) -> About:
    """Also checks the samples, and the options that depend on them."""
    title = (
        f"{file.name if str(file) != '-' else 'standard input'}: {recording.name}" if file else recording.name
    )
    try:
        samples = read_samples(recording, None, None)
    except (ValueError, TypeError) as error:
        raise InputError(f"{title}: {error}".replace("decompose_channels", "--joint")) from None
    if extras.resample:
        spans.new_times(samples, extras.resample)
    if extras.forecast:
        spans.later_times(samples, extras.forecast)
    notes = [summary.describe(samples), *recording.notes]
    return About(title, notes, recording.doubts, recording.unit, recording.fs if recording.audio else None)


def _take(kind: Any, options: dict[str, Any]) -> Any:
    return kind(**{field.name: options.pop(field.name) for field in fields(kind) if field.name in options})


def _decompose(method: str, recording: Recording, options: dict[str, Any]) -> tuple[Any, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if method != "classic":
            result = getattr(srmd, method)(recording, progress=True, **options)
        else:
            with reporter(True) as report:
                report("fitting the random features")
                result = srmd.classic(recording, **options)
    return result, [str(warning.message) for warning in caught]


def _folder_name(position: int, name: str) -> str:
    return f"{position}_" + re.sub(r"\W+", "_", name).strip("_")[:40]


def _demo() -> Recording:
    t = np.arange(2000) / 500
    chirp = np.cos(2 * np.pi * (10 * t + 8 * t**2))
    vibrato = 0.7 * np.cos(2 * np.pi * 120 * t + 8 * np.sin(2 * np.pi * t))
    tone = 0.8 * np.cos(2 * np.pi * 40 * t) * (t > 0.7)
    y = chirp + vibrato + tone + 0.2 * (t - 1.5) ** 2 + np.random.default_rng(0).normal(0, 0.2, t.size)
    y[1400:1450] = np.nan
    notes = ("a vibrato, a chirp that crosses a tone, a trend, noise",)
    return Recording("the demo signal", y, fs=500.0, notes=notes)
