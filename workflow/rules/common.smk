import atexit
import fcntl
import hashlib
import os
import sys
from functools import cache
from pathlib import Path

from snakemake.exceptions import WorkflowError

ROOT = Path(workflow.basedir)
sys.path.insert(0, str(ROOT / "workflow"))

from experiments import datasets, sheet

ENVIRONMENT = str(ROOT / "envs" / "conda.yaml")
STEP = str(ROOT / "workflow" / "scripts" / "step.py")
FORMATS = (".csv", ".md", ".tex")
CASES = config["synthetic"]
OVERLAPPING = [case for case in CASES if CASES[case]["signal"]["name"] == "overlapping"]
TABLES = {"discontinuous": "table1", "triharmonic": "table2"}
NAMED = {TABLES.get(case, case): case for case in CASES}
DETECTORS = ("published", "hanford", "livingston")
GALLERY = config["gallery"]
LIBRARY = sorted(path for path in ROOT.joinpath("srmd").rglob("*.py") if path.parent.name != "_cli")


wildcard_constraints:
    case="|".join(CASES),
    method="[a-z_]+",
    family="[a-z_]+",


@cache
def step(function, *also):
    """Name a function of the experiments, with a digest of its code, so that editing it reruns the job."""
    modules = [function.rpartition(".")[0], *also]
    folder = ROOT.joinpath("workflow", "experiments")
    paths = [folder.joinpath(*name.split(".")).with_suffix(".py") for name in modules if name != "srmd"]
    paths.extend(LIBRARY if "srmd" in also else [])
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
    return f"{function} {digest[:12]}"


def figure(name, category, caption=None):
    caption = str(ROOT / "workflow" / "report" / f"{caption or name}.rst")
    return report(f"results/figures/{name}.png", caption=caption, category=category)


def table(name):
    """The three formats; the Markdown one, which has the notes, goes in the report."""
    csv, markdown, latex = (f"results/tables/{name}{suffix}" for suffix in FORMATS)
    caption = str(ROOT / "workflow" / "report" / "table.rst")
    return [csv, report(markdown, caption=caption, category="Tables"), latex]


def fits(wildcards):
    return expand("results/{{case}}/{method}.npz", method=CASES[wildcards.case]["methods"])


def fit_code(wildcards):
    ours = wildcards.method in ("classic", "decompose")
    return step("synthetic.fit", "methods", *["srmd"] * ours)


@cache
def obstacle(name):
    """Why a data set cannot be had, or None. A wrong checksum stops the workflow."""
    try:
        return datasets.obstacle(name, config["data"][name]) if name in config["data"] else None
    except datasets.DataError as error:
        raise WorkflowError(str(error)) from None


def require(name):
    def check(wildcards):
        if message := obstacle(name):
            raise WorkflowError(message)
        return []

    return check


@cache
def left_out():
    messages = {name: message for name in config["data"] if (message := obstacle(name))}
    for message in messages.values():
        atexit.register(print, f"Left out: {message}", file=sys.stderr)
    return messages


def outputs(name):
    """The tables and figures of one experiment."""
    cases = OVERLAPPING if name == "overlapping" else [name] if name in CASES else []
    tables = [TABLES.get(case, case) for case in cases]
    figures = [f"{case}_{view}" for case in cases for view in ("srmd", "comparison")]
    more_tables, more_figures = {
        "intersecting": ([], ["intersecting_transforms", "intersecting_clusters"]),
        "triharmonic": (["triharmonic_frequencies"], []),
        "sensitivity": ([], ["sensitivity_eps", "sensitivity_window"]),
        "music": (["music"], ["music_sampling", "music_zoom", "music_srmd"]),
        "gravitational": (["gravitational"], ["gravitational_srmd", "gravitational_detectors"]),
        "co2": (["co2"], ["co2"]),
        "gallery": (
            ["gallery", "gallery_peers", "gallery_noise", "gallery_ensemble"],
            ["gallery_examples", "gallery_peers"],
        ),
    }.get(name, ([], []))
    return [f"results/tables/{stem}{suffix}" for stem in tables + more_tables for suffix in FORMATS] + [
        f"results/figures/{stem}.png" for stem in figures + more_figures
    ]


def experiments():
    names = [case for case in CASES if case not in OVERLAPPING]
    names += ["overlapping", "sensitivity", "music", "gravitational", "co2", "gallery"]
    return [name for name in names if name not in left_out()]


def everything(wildcards):
    return [path for name in experiments() for path in outputs(name)]


def of_the_paper(folder):
    return lambda wildcards: [
        path for name in experiments() if name != "gallery" for path in outputs(name) if folder in path
    ]


@cache
def recordings():
    try:
        return sheet.read(Path(config["signals"]))
    except ValueError as error:
        raise WorkflowError(str(error)) from None


def recording_folders(wildcards):
    atexit.register(sheet.print_failures, Path("results/signals"), recordings())
    return [f"results/signals/{folder}" for folder in recordings()]


def recording_size(wildcards):
    """In megabytes."""
    return (sheet.stamp(recordings()[wildcards.folder]) or [0])[0] / 1e6


def hold_lock():
    """Keep a second run out of this folder, by a lock that the system frees when the process ends."""
    descriptor = os.open(os.path.join(".snakemake", "running"), os.O_CREAT | os.O_WRONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise WorkflowError("Another run is at work in this folder; wait for it, or stop it.") from None
    except OSError as error:
        print(f"This file system has no locks ({error}); start one run at a time.", file=sys.stderr)
