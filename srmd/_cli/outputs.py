"""The files that the command writes: all of them, or none."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from srmd._base.compiled import Array
from srmd._display.report import render
from srmd._readers import InputError, Recording
from srmd._result import Decomposition
from srmd._samples import MAX_SAMPLES, Samples

_OURS = re.compile(
    r"(modes|denoised|filled|resampled)\.csv|decomposition\.npz|report\.html|(mode_\d+|denoised)\.wav"
)


@dataclass(frozen=True)
class Extras:
    denoise: bool = False
    fill_gaps: bool = False
    resample: str | None = None


def earlier_results(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if _OURS.fullmatch(path.name))


def check_folder(folder: Path, force: bool, source: Path | None) -> None:
    """Refuse, before any work, a folder that cannot take the results or would lose something."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, not a folder; give another folder with -o")
    earlier = earlier_results(folder)
    if source is not None and any(path.resolve() == source.resolve() for path in earlier):
        raise InputError(f"the results would replace the input {source}; give another folder with -o")
    if earlier and not force:
        raise InputError(
            f"{folder} already holds {earlier[0].name}; give --force to replace it, or another -o"
        )


def new_times(samples: Samples, step: str) -> Array:
    """Even times over the record, `step` apart: a number in the unit of time, or a duration like 6h."""
    try:
        size = float(step)
    except ValueError:
        try:
            size = (
                pd.Timedelta(step.replace("d", "D")) / pd.Timedelta(seconds=1) if samples.unit == "s" else 0.0
            )
        except ValueError:
            size = 0.0
    if not 0 < size < np.inf:
        raise InputError(
            f"--resample {step!r} is no step; give a positive number, or for dates the like of 6h or 1D"
        )
    if (count := samples.offsets.max() / size + 1 + 1e-9) > MAX_SAMPLES:
        raise InputError(
            f"--resample {step} gives {count:,.0f} rows, past {MAX_SAMPLES:,}; give a larger step"
        )
    return samples.times_at(size * np.arange(int(count)))


def write(
    folder: Path, result: Decomposition, recording: Recording, title: str, notes: list[str], extras: Extras
) -> None:
    """Write into a scratch folder, then move the finished files into place."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as name:
        scratch, rate = Path(name), recording.fs if recording.audio else None
        frame = result.to_frame()
        _write_csv(frame, scratch / "modes.csv")
        result.save(scratch / "decomposition.npz")
        (scratch / "report.html").write_text(render(result, title, notes, rate), "utf-8", errors="replace")
        if extras.denoise:
            _write_csv(frame[["time"]].assign(denoised=result.denoise()), scratch / "denoised.csv")
        if extras.fill_gaps:
            filled = frame[["time"]].assign(filled=result.fill_gaps(), was_gap=np.isnan(result.y).astype(int))
            _write_csv(filled, scratch / "filled.csv")
        if extras.resample:
            times = new_times(result._samples, extras.resample)
            modes = result.evaluate(times)
            columns = {
                "time": times,
                **dict(zip(frame.columns[1:-1], modes, strict=True)),
                "sum": modes.sum(axis=0),
            }
            _write_csv(pd.DataFrame(columns), scratch / "resampled.csv")
        if rate:
            import soundfile

            sounds = dict(zip(frame.columns[1:-1], result.modes, strict=True))
            for stem, sound in (sounds | ({"denoised": result.denoise()} if extras.denoise else {})).items():
                with (scratch / f"{stem}.wav").open("wb") as file:
                    soundfile.write(file, sound, max(1, round(rate)), subtype="FLOAT", format="WAV")
        stale = [path for path in earlier_results(folder) if not (scratch / path.name).exists()]
        for path in sorted(scratch.iterdir()):
            path.replace(folder / path.name)
        for path in stale:
            path.unlink()


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    frame.to_csv(path, index=False, lineterminator="\n")
