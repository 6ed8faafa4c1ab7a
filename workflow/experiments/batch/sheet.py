"""Users' own recordings, listed in a sheet."""

import csv
import hashlib
import html
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from experiments.common.text import as_text

Row = dict[str, str]

_VALUES = (
    *("column", "time", "fs", "modes", "max_frequency", "noise", "seed", "date_order", "decimal", "sheet"),
    *("resample", "features", "window", "tolerance", "l1_radius", "penalty", "eps", "min_samples"),
    *("frequency_scale", "solver", "missing", "clock", "forecast", "skip", "encoding"),
)
_FLAGS = ("remove_outliers", "denoise", "fill_gaps", "mirror")
# Megabytes of a file that holds the most samples allowed, 20 million, at five bytes each. A larger file has
# more columns or more digits, and the fit is no larger.
_FULLEST = 100.0
_SUMMARY = (
    "name",
    "status",
    "n_samples",
    "mode",
    "frequency",
    "amplitude",
    "energy_share",
    "start",
    "stop",
    "error",
)


def read(path: Path) -> dict[str, Row]:
    """The rows, by the name of each one's output folder."""
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise ValueError(f"cannot read the sheet {path} ({error}); save it there as UTF-8") from None
    lines = [(k, line) for k, line in enumerate(text.splitlines(), 1) if line.strip() and line[0] != "#"]
    table = [[cell.strip() for cell in next(csv.reader([line], delimiter="\t"))] for _, line in lines]
    known, header = (
        ["name", "path", "method", *_VALUES, *_FLAGS],
        [name.lower() for name in (table or [[]])[0]],
    )
    if not {"name", "path"} <= set(header) or not set(header) <= {"", *known}:
        raise ValueError(
            f"{path} has the columns {header}; it needs name and path, between tabs, and may have {known[2:]}"
        )
    rows: dict[str, Row] = {}
    for (number, _), cells in zip(lines[1:], table[1:], strict=True):
        row = {name: cell for name, cell in zip(header, cells, strict=False) if cell}
        if "name" not in row or "path" not in row or "" in row or any(cells[len(header) :]):
            raise ValueError(
                f"{path}, line {number}: give a name, a path, and no more cells than the header has"
            )
        if (folder := _folder(row["name"])).lower() in map(str.lower, rows):
            raise ValueError(
                f"{path}, line {number}: the name {row['name']!r} is taken; give each row its own"
            )
        rows[folder] = row
    if not rows:
        raise ValueError(f"{path} lists no recordings; add a row with a name and a path")
    return rows


def _folder(name: str) -> str:
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:60]
    return safe if safe == name else f"{safe}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def stamp(row: Row) -> list[int] | None:
    """Changes whenever the file does. It is no input of the rule, since a missing input stops every job."""
    try:
        status = os.stat(os.path.expanduser(row["path"]))
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]


def resources(row: Row) -> dict[str, int]:
    """Megabytes and minutes to ask for. A million samples take up to 1.25 GB beside the libraries."""
    size = min((stamp(row) or [0])[0] / 1e6, _FULLEST)
    return {"mem_mb": int(1500 + 250 * size), "runtime": int(10 + 2 * size)}


def decompose(job: Any) -> None:
    """Run the command in a scratch folder, which becomes the output once it is whole."""
    row, scratch = job.params.row, Path(".snakemake", "partial", job.wildcards.folder)
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    outcome = _run(row, scratch)
    (scratch / "result.json").write_text(json.dumps(outcome), "utf-8")
    shutil.move(scratch, job.output[0])


def _run(row: Row, output: Path) -> dict[str, Any]:
    if (method := row.get("method", "decompose")) not in ("decompose", "classic"):
        return {"error": f"method is {method!r}; give decompose or classic"}
    command = [sys.executable, "-m", "srmd", method, "--json", f"--output={output}"]
    command += [f"--{name.replace('_', '-')}={row[name]}" for name in _VALUES if name in row]
    for name in _FLAGS:
        if (answer := row.get(name, "no").lower()) not in ("yes", "true", "no", "false"):
            return {"error": f"{name} is {row[name]!r}; give yes or no"}
        command += [f"--{name.replace('_', '-')}"] * (answer in ("yes", "true"))
    done = subprocess.run([*command, "--", os.path.expanduser(row["path"])], capture_output=True, text=True)
    print(done.stderr)
    if done.returncode == 0:
        return {name: value for name, value in json.loads(done.stdout).items() if name != "output"}
    if done.returncode not in (1, 2):  # It was killed, so the next run should try again.
        raise RuntimeError(f"{row['name']} was stopped with exit code {done.returncode}")
    return {"error": " ".join(done.stderr.rpartition("Error: ")[2].split())}


def _outcome(root: Path, folder: str) -> dict[str, Any]:
    path = root / folder / "result.json"
    return json.loads(path.read_text("utf-8")) if path.exists() else {}


def summarise(job: Any) -> None:
    root, table, items = Path(job.output.summary).parent, [], []
    for folder, row in job.params.rows.items():
        outcome, name = _outcome(root, folder), html.escape(row["name"])
        common = {"name": row["name"], "status": "failed" if "error" in outcome else "ok"}
        common |= {key: outcome.get(key) for key in ("n_samples", "error")}
        table += [mode | common | {"mode": mode.get("name")} for mode in outcome.get("modes") or [{}]]
        if "error" in outcome:
            items.append(f"<tr><td>{name}<td colspan=2 class=failed>Failed: {html.escape(outcome['error'])}")
        else:
            link = f'<a href="{folder}/report.html">{name}</a>'
            items.append(f"<tr><td>{link}<td>{outcome['n_samples']:,}<td>{len(outcome['modes'])}")
    with open(job.output.summary, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(
            [_SUMMARY, *([as_text(row.get(key)) for key in _SUMMARY] for row in table)]
        )
    Path(job.output.page).write_text(_PAGE + "\n".join(items) + "\n</table>\n", "utf-8")


def print_failures(root: Path, rows: dict[str, Row]) -> None:
    for folder, row in rows.items():
        if error := _outcome(root, folder).get("error"):
            print(f"Failed: {row['name']!r}: {error}", file=sys.stderr)


_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>Recordings</title>
<style>
body { font: 15px/1.4 system-ui, sans-serif; max-width: 900px; margin: 1.5rem auto; padding: 0 1rem; }
table { border-collapse: collapse; }
th, td { text-align: left; padding: .3rem 1.5rem .3rem 0; border-bottom: 1px solid #ddd; }
.failed { color: #b3260c; }
</style>
<h1>Recordings</h1>
<p>Every mode is listed in <a href="summary.csv">summary.csv</a>.</p>
<table><tr><th>Name<th>Samples<th>Modes
"""
