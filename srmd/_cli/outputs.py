"""The files that the command writes: all of them, or none."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from srmd._base.files import clear_scratch, scratch_folder
from srmd._cli import spans, tables
from srmd._display.overview import Overview
from srmd._display.report import About, render
from srmd._readers import InputError
from srmd._result import Decomposition

_OURS = re.compile(
    r"(modes|sources|events|shapes|denoised|filled|resampled|forecast)\.csv|decomposition\.npz|report\.html|(mode_\d+|denoised)\.wav"
)
_LINK = re.compile(r'<a href="(\d+_\w*)/report\.html"')
_SCRATCH = ".partial-"
# Bytes that the results of one mode take: the page, and a part for each sample.
_PAGE_BYTES, _BYTES_PER_SAMPLE = 300_000, 100


@dataclass(frozen=True)
class Extras:
    denoise: bool = False
    fill_gaps: bool = False
    resample: str | None = None
    forecast: str | None = None


def earlier_results(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if _OURS.fullmatch(path.name))


def superseded(output: Path, written: list[Path], source: Path | None) -> list[Path]:
    """What an earlier run left in `output` outside the folders now `written`, its channels' too."""
    page = output / "report.html"
    is_joint = page.is_file() and (output / "shapes.csv").exists()
    links = _LINK.findall(unquote(page.read_text("utf-8", "replace"))) if is_joint else []
    folders = dict.fromkeys([output, *(output / link for link in links)])
    found = [path for folder in folders if folder not in written for path in earlier_results(folder)]
    return [path for path in found if source is None or path.resolve() != source.resolve()]


def remove(stale: list[Path]) -> None:
    """With the folders that this empties."""
    for path in stale:
        path.unlink(missing_ok=True)
        if not any(path.parent.iterdir()):
            path.parent.rmdir()


def check_folder(folder: Path, force: bool, source: Path | None, count: int) -> None:
    """Refuse, before any work, a folder with no room for `count` samples, or that would lose something."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, not a folder; give another folder with -o")
    clear_scratch(folder, _SCRATCH)
    earlier = earlier_results(folder)
    if source is not None and any(path.resolve() == source.resolve() for path in earlier):
        raise InputError(f"the results would replace the input {source}; give another folder with -o")
    if earlier and not force:
        raise InputError(
            f"{folder} already holds {earlier[0].name}; give --force to replace it, or another -o"
        )
    if (free := shutil.disk_usage(existing).free) < (needed := _PAGE_BYTES + _BYTES_PER_SAMPLE * count):
        raise InputError(
            f"{existing} has {free:,} bytes free, and the results need {needed:,} or more; "
            "make room, or give another folder with -o"
        )
    try:
        with scratch_folder(existing, _SCRATCH) as scratch, (scratch / "probe").open("wb") as file:
            file.truncate(needed)  # A quota or a limit on a file's size shows only on trying.
            os.write(file.fileno(), b"\0")
    except OSError as error:
        raise InputError(
            f"cannot write in {existing}: {error.strerror}; give another folder with -o"
        ) from None


@contextmanager
def replaced(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose files take the place of the earlier results if the block finishes."""
    folder.mkdir(parents=True, exist_ok=True)
    with scratch_folder(folder, _SCRATCH) as scratch:
        yield scratch
        stale = [path for path in earlier_results(folder) if not (scratch / path.name).exists()]
        for path in sorted(scratch.iterdir()):
            path.replace(folder / path.name)
        for path in stale:
            path.unlink()


def write(folder: Path, result: Decomposition, view: Overview, about: About, extras: Extras) -> None:
    """`view` is that of the `result`."""
    samples, rows = view.samples, list(result.modes)
    time, modes = {"time": samples.localised(result.t)}, dict(zip(result._names(), rows, strict=True))
    sources = {
        f"source_{each.number}": rows[each.rows[0]] if each.rows.size == 1 else view.values(each.rows)
        for each in view.sources
    }
    columns: dict[str, dict[str, Any]] = {
        "modes": modes | {"residual": result.residual},
        "sources": sources | {"residual": result.residual},
    }
    if extras.denoise:
        columns["denoised"] = {"denoised": result.denoise()}
    if extras.fill_gaps:
        columns["filled"] = {"filled": result.fill_gaps(), "was_gap": np.isnan(result.y).astype(int)}
    later = spans.later_times(samples, extras.forecast) if extras.forecast else None
    future = None if later is None else (samples.offsets_of(later), result.forecast(later))
    with replaced(folder) as scratch:
        tables.write({scratch / f"{name}.csv": time | each for name, each in columns.items()})
        result.save(scratch / "decomposition.npz")
        (scratch / "report.html").write_text(render(view, about, future), "utf-8", errors="replace")
        if len(events := view.events()):
            tables.write({scratch / "events.csv": {name: own.to_numpy() for name, own in events.items()}})
        if extras.resample:
            values = result.evaluate(times := spans.new_times(samples, extras.resample))
            resampled = {"time": times, **dict(zip(modes, values, strict=True)), "sum": values.sum(axis=0)}
            tables.write({scratch / "resampled.csv": resampled})
        if future:
            band = {name: getattr(future[1], name) for name in ("mean", "lower", "upper")}
            expected = dict(zip(modes, future[1].modes, strict=True))
            tables.write({scratch / "forecast.csv": {"time": later} | band | expected})
        if about.audio_rate:
            import soundfile

            for stem, sound in (modes | columns.get("denoised", {})).items():
                with (scratch / f"{stem}.wav").open("wb") as file:
                    soundfile.write(
                        file, sound, max(1, round(about.audio_rate)), subtype="FLOAT", format="WAV"
                    )
