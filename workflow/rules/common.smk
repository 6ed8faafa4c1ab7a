import atexit
import time
from contextlib import contextmanager
from functools import cache

from snakemake.exceptions import WorkflowError

from experiments.batch import sheet
from experiments.common import datasets
from experiments.planning import environment, provenance, studies, targets
from experiments.planning.fingerprint import Project
from experiments.yardsticks import folders


@contextmanager
def user_errors():
    """Show a fault of the config or the data without a traceback."""
    try:
        yield
    except (ValueError, SyntaxError) as error:
        raise WorkflowError(str(error)) from None


PROJECT = Project([ROOT / "workflow", ROOT], ROOT / "envs" / "requirements.txt")
CASES, GALLERY, ROUGH = config["synthetic"], config["gallery"], config["rough"]
ROUGH_SIGNALS = {key: ROUGH[key] for key in ("kinds", "snr_db")}
DATA = datasets.as_lists(config["data"], DEFAULTS["data"])
FOLDERS = {name: folders.locate(name, config[name]["folder"]) for name in folders.NEEDED}
SUITE_SETTINGS = "answers audit channels data fields gallery gravitational music seasons synthetic".split()
TARGETS = targets.from_config(config)
ERROR_TABLES = {targets.error_table(case): case for case in CASES}
STARTED = time.time()
with user_errors():
    STUDIES = studies.Planner(config, PROJECT.keys(studies.METHODS)).studies()


wildcard_constraints:
    study="|".join(STUDIES),
    suite=r"[\w.-]+",
    method=r"[\w.-]+",
    draws=r"\d+(-\d+)?",
    draw=r"\d+",
    case="|".join(CASES),
    family=r"\w+",
    recording=r"\w+",
    dataset=r"\w+",
    target=r"\w+",
    form="steady|damped|square|saw",
    half="development|reported",
    sampling="even|random|all",
    series="published|hanford|livingston",


def step(function, *loaded):
    """Name a job's function, with a digest of the code and packages that it can reach.

    `loaded` has the addresses of any code that it finds by name. The digest is worked out only when needed.
    """

    def named(wildcards):
        place, _, name = function.rpartition(".")
        with user_errors():
            return f"{function} {PROJECT.fingerprint(f'experiments.{place}:{name}', *map(str, loaded))}"

    return named


def all_cores(wildcards):
    """One for `--dag` and `--report`, which are given none."""
    try:
        return workflow.cores
    except WorkflowError:
        return 1


# Outputs


def reported(path, caption, category):
    return report(path, caption=str(ROOT / "workflow" / "report" / f"{caption}.rst"), category=category)


def figure(name, category, caption=None, folder="results/figures"):
    png, pdf = targets.figure_files(name, folder)
    return [reported(png, caption or name, category), pdf]


def table(name, runs=False, folder="results/tables"):
    """The Markdown form, which has the notes, goes in the report. `runs` adds the file for `make check`."""
    csv, markdown, latex = targets.table_files(name, folder)
    return [csv, reported(markdown, "table", "Tables"), latex, *[f"{folder}/runs/{name}.csv"] * runs]


def table_with_runs(name):
    return [f"results/tables/{name}.csv", f"results/tables/runs/{name}.csv"]


# Runs of a method on a suite


def run_spec(wildcards):
    return STUDIES[wildcards.study].job(wildcards.suite, wildcards.method, wildcards.draws, config["seed"])


def run_step(wildcards):
    return step("comparison.run.run", *studies.addresses(run_spec(wildcards)))(wildcards)


def runs_of(study, suffix, suite=None, method=None):
    jobs = (job for job in STUDIES[study].jobs() if suite in (None, job[0]) and method in (None, job[1]))
    return [f"results/{study}/runs/{'/'.join(job)}{suffix}" for job in jobs]


# Data


def local_copies(name):
    """The files of an experiment or a recording, with None for each that is not on this machine."""
    with user_errors():
        return [datasets.local_copy(*file) for file in datasets.files_of(name, DATA).items()]


def failed_download(name):
    """The file that says why some data cannot be had, or None. Until that is known, the caller waits."""
    return None if all(local_copies(name)) else checkpoints.download.get(dataset=name).output[0]


@cache
def tell_at_exit(path):
    atexit.register(print, f"Left out: {Path(path).read_text('utf-8')}", file=sys.stderr)


def left_out(names):
    def paths(wildcards):
        found = [path for name in names if (path := failed_download(name))]
        for path in found:
            tell_at_exit(path)
        return found

    return paths


def data_files(name=None):
    """Of the recording in the wildcards, unless named. Their absence is an error."""

    def paths(wildcards):
        if path := failed_download(name or wildcards.recording):
            raise WorkflowError(Path(path).read_text("utf-8"))
        return [local(str(path)) for path in local_copies(name or wildcards.recording)]

    return paths


def if_available(name, paths):
    return lambda wildcards: [] if failed_download(name) else paths


def of_recordings(names, pattern):
    """The pattern for each recording that can be had."""

    def paths(wildcards):
        if not (here := [name for name in names if not failed_download(name)]):
            raise WorkflowError(
                f"None of the recordings {', '.join(names)} could be had; see data/README.md."
            )
        return [pattern.format(name) for name in here]

    return paths


def field_files(wildcards):
    names = [name for name in config["field"]["recordings"] if not failed_download(name)]
    return [path for name in names for path in data_files(name)(wildcards)]


def folder_files(name):
    """The recordings of `answers`, `fields` or `audit`."""

    def paths(wildcards):
        if message := folders.obstacle(name, FOLDERS[name]):
            raise WorkflowError(message)
        return sorted(map(str, [*FOLDERS[name].glob("*.npz"), *FOLDERS[name].glob("README.md")]))

    return paths


# Targets


def results_of(name):
    """Paths, and for what depends on a download, functions that give them."""
    target = TARGETS[name]
    found = [*target.files, *[data_files(name)] * (name in targets.NEED_DATA)]
    for part in target.parts:
        paths = [path for path in TARGETS[part].files if path.startswith(target.within)]
        found += [if_available(part, paths), left_out([part])] if part in targets.NEED_DATA else paths
    return found


def resolved_results(wildcards):
    found = results_of(wildcards.target)
    return [path for each in found for path in (each(wildcards) if callable(each) else [each])]


@cache
def revision():
    return {"commit": MODULE_COMMIT, "clean": True} if MODULE_COMMIT else provenance.revision(ROOT)


# A user's sheet of recordings


@cache
def recordings():
    with user_errors():
        return sheet.read(Path(config["signals"]))


def recording_folders(wildcards):
    atexit.register(sheet.print_failures, Path("results/signals"), recordings())
    return [f"results/signals/{folder}" for folder in recordings()]
