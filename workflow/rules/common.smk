import atexit
import hashlib
import os
import sys
from functools import cache
from pathlib import Path

import filelock
import yaml
from snakemake.exceptions import WorkflowError

ROOT = Path(workflow.basedir)
sys.path.insert(0, str(ROOT / "workflow"))

from experiments.common import datasets
from experiments.batch import sheet
from experiments.yardsticks.answers import folder as answers_folder
from experiments.yardsticks.recordings import RECORDINGS
from experiments.yardsticks.recordings import RECORDS

ENVIRONMENT = str(ROOT / "envs" / "conda.yaml")
STEP = str(ROOT / "workflow" / "scripts" / "step.py")
FORMATS = (".csv", ".md", ".tex")
CASES = config["synthetic"]
OVERLAPPING = [case for case in CASES if CASES[case]["signal"]["name"] == "overlapping"]
TABLES = {"discontinuous": "table1", "triharmonic": "table2"}
NAMED = {TABLES.get(case, case): case for case in CASES}
DETECTORS = ("published", "hanford", "livingston")
GALLERY = config["gallery"]
SUITES = {
    "gallery": {key: GALLERY[key] for key in ("families", "snr_db")},
    "rough": {key: config["rough"][key] for key in ("kinds", "snr_db")},
    "paper": {case: settings["signal"] for case, settings in CASES.items()},
}
GRIDS = {"gallery": GALLERY["peers"], "rough": config["rough"]["peers"], "paper": config["peers"]["paper"]}
DEFAULTS = yaml.safe_load(ROOT.joinpath("config", "config.yaml").read_text("utf-8"))
DATA = datasets.as_lists(config["data"], DEFAULTS["data"])
ANSWERS = answers_folder.locate(config["answers"]["folder"])
ANSWERS_CODE = [
    f"yardsticks.answers.{name}" for name in ("case", "tasks", "science", "hearts", "sounds", "stated")
]
LOCK = filelock.FileLock(os.path.join(".snakemake", "running"), thread_local=False)
LIBRARY = sorted(path for path in ROOT.joinpath("srmd").rglob("*.py") if path.parent.name != "_cli")


wildcard_constraints:
    case="|".join(CASES),
    method="[a-z_]+",
    family="[a-z_]+",
    suite="|".join(SUITES),
    draw="[0-9]+",
    form="steady|damped",
    half="development|reported",
    recording="|".join(RECORDINGS),
    record="|".join(RECORDS),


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
    return step("paper.synthetic.fit", "common.methods", *["srmd"] * ours)


def contest_code(wildcards):
    function = "unaided" if (wildcards.suite, wildcards.method) == ("rough", "decompose") else "tuned"
    ours = wildcards.method in ("classic", "decompose")
    return step(
        f"yardsticks.contest.{function}",
        "yardsticks.gallery",
        "yardsticks.rough",
        "paper.signals",
        "common.scoring",
        "common.methods",
        *["srmd"] * ours,
    )


def entries(suite, cases):
    methods = ["decompose", *GRIDS[suite]]
    return [f"results/contest/{suite}/{method}/{draw}.csv" for method in methods for draw in range(cases)]


def files_of(name):
    return {name: DATA["field"][name]} if name else {}


@cache
def obstacle(name):
    """Why the data of an experiment or a field recording cannot be had, or None.

    A local copy with a wrong checksum stops the workflow.
    """
    record = RECORDINGS.get(name) or RECORDS.get(name)
    try:
        return datasets.obstacle(name, files_of(record.file) if record else DATA[name])
    except datasets.DataError as error:
        raise WorkflowError(str(error)) from None


def require(name):
    def check(wildcards):
        if message := obstacle(name):
            raise WorkflowError(message)
        return []

    return check


def answers_are_here(wildcards):
    if message := answers_folder.obstacle(ANSWERS):
        raise WorkflowError(message)
    return []


def obstacles(names):
    messages = {name: message for name in names if (message := obstacle(name))}
    for message in messages.values():
        atexit.register(print, f"Left out: {message}", file=sys.stderr)
    return messages


@cache
def left_out():
    return obstacles(["music", "gravitational"])


@cache
def field_left_out():
    return obstacles(config["field"]["recordings"])


def field_recordings():
    return [name for name in config["field"]["recordings"] if name not in field_left_out()]


def field_facts(wildcards):
    if not (names := field_recordings()):
        raise WorkflowError("None of the field recordings could be had.")
    return [f"results/field/{name}.json" for name in names]


@cache
def forecast_left_out():
    return obstacles(name for name in config["forecast"]["records"] if RECORDS[name].file)


def forecast_rows(wildcards):
    if not (names := [name for name in config["forecast"]["records"] if name not in forecast_left_out()]):
        raise WorkflowError("None of the records to forecast could be had.")
    return [f"results/forecast/{name}.json" for name in names]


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
        "gravitational": (
            ["gravitational", "gravitational_together"],
            ["gravitational_srmd", "gravitational_detectors"],
        ),
        "co2": (["co2"], ["co2"]),
        "gallery": (
            ["gallery", "gallery_peers", "gallery_noise", "gallery_ensemble"],
            ["gallery_examples", "gallery_peers"],
        ),
        "peers": (["peers_gallery", "peers_paper"], ["peers_gallery"]),
        "rough": (["rough", "rough_peers", "denoising"], ["rough_examples"]),
        "channels": (["channels", "channels_noise", "channels_cost"], []),
        "forecast": (["forecast", "walk_forward_cost"], []),
        "field": (["field", "field_gaps"], []),
        "answers": (["answers", "answers_cost", "answers_errors", "answers_excerpts"], []),
        "calibration": (["calibration"], []),
        "seasons": (["seasons"], []),
        "stability": (["stability"], []),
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


def hold_lock():
    """Keep a second run out of this folder, by a lock that the system frees when the process ends."""
    try:
        LOCK.acquire(timeout=0)
    except filelock.Timeout:
        raise WorkflowError("Another run is at work in this folder; wait for it, or stop it.") from None
    except (OSError, NotImplementedError) as error:
        print(f"This file system has no locks ({error}); start one run at a time.", file=sys.stderr)
