"""What --joint writes: the sources by channel, and a folder for each channel."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from srmd._cli import outputs
from srmd._cli.joint_overview import JointOverview
from srmd._cli.summary import records
from srmd._display.report import About, render


def write(
    folder: Path,
    folders: list[Path],
    joint: JointOverview,
    about: About,
    abouts: list[About],
    extras: outputs.Extras,
) -> None:
    """`folders` and `abouts` have one for each real channel."""
    result, step = joint.result, len(folders) // len(joint.result.names)
    for own, part, view, each in zip(folders, result._parts, joint.views, abouts, strict=True):
        outputs.write(own, part, view, each, extras)
    best = int(np.argmax([sum(s.share for s in view.sources if s.kind != "trend") for view in joint.views]))
    about = about._replace(unit=abouts[best].unit, audio_rate=abouts[best].audio_rate)
    links = [own.name for own in folders[::step]]
    page = render(joint.views[best], about, joint=joint, links=links, shown=result.names[best // step])
    with outputs.replaced(folder) as scratch:
        _shapes(joint).to_csv(scratch / "shapes.csv", index=False, lineterminator="\n")
        result.save(scratch / "decomposition.npz")
        (scratch / "report.html").write_text(page, "utf-8", errors="replace")


def _shapes(joint: JointOverview) -> pd.DataFrame:
    result = joint.result
    count = len(result.names)
    # A spreadsheet would run text that starts like a formula.
    names = [
        f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name for name in result.names
    ]
    columns = {
        "mode": np.repeat(result._parts[0]._names(), count),
        "frequency": np.repeat(result.frequencies, count),
        "channel": names * result.frequencies.size,
        "amplitude": np.abs(result.shapes).ravel(),
        "phase": np.angle(result.shapes).ravel(),
        "delay": result.delays.ravel(),
        "energy_share": result._shares.ravel(),
    }
    return pd.DataFrame(columns)


def as_json(joint: JointOverview, folder: Path, doubts: list[str]) -> dict[str, Any]:
    result, samples = joint.result, joint.views[0].samples
    modes = records(result.summary().reset_index(names="name"))
    for mode, shape, delays in zip(modes, result.shapes, result.delays, strict=True):
        mode["frequency_hz"] = mode["frequency"] / samples.seconds if samples.seconds else None
        mode |= {
            "amplitudes": np.abs(shape).tolist(),
            "phases": np.angle(shape).tolist(),
            "delays": delays.tolist(),
        }
    about = {"channels": result.names, "n_samples": result.t.size, "time_unit": samples.unit or None}
    stated = {"sources": result.sources().summary(), "events": result.events(), "shifts": result.shifts()}
    about |= {"output": str(folder), "modes": modes}
    return about | {name: records(table) for name, table in stated.items()} | {"warnings": doubts}
