"""Snakemake itself, on a copy of the workflow in a folder with a space in its name."""

import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import filelock
import numpy as np
import pandas as pd
import pytest
import yaml
from common import FREQUENCIES, ROOT, Y, snakemake

pytestmark = pytest.mark.usefixtures("project")

COMMAND = [sys.executable, "-m", "snakemake", "--configfile", "config/quick.yaml", "--cores"]
EMD, VMD = (f"results/paper/runs/discontinuous/{method}/0.csv" for method in ("emd", "vmd"))


def planned(*arguments):
    """The outputs of the jobs that would run."""
    lines = re.findall(r"^ +output: (.*)", snakemake("--dry-run", *arguments), re.M)
    return {path for line in lines for path in line.split(", ")}


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


def git(*arguments):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    return subprocess.run(["git", *identity, *arguments], check=True, capture_output=True, text=True).stdout


def commit_all():
    shutil.copy(ROOT / ".gitignore", ".")
    git("init")
    git("add", ".")
    git("commit", "-m", "All")
    return git("rev-parse", "HEAD").strip()


def test_offline_the_default_target_builds_the_rest_and_says_so():
    commit = commit_all()
    assert snakemake().count("Left out: the") == 2
    assert not Path("results/music").exists()

    overview = Path("results/overview.md").read_text()
    built = re.search(r"Built: (.*?)\. See", overview)[1].split(", ")
    assert {"discontinuous", "co2", "gallery"} < set(built)
    assert not {"music", "gravitational"} & set(built)
    for words in ("music experiment needs flute_and_guitar.wav", "could not be reached", "seed 0"):
        assert words in overview
    assert f"{commit} with a clean tree" in overview
    assert f"numpy {np.__version__}" in overview

    page, claims = Path("results/claims.md").read_text(), pd.read_csv("results/claims.csv")
    numbers = [*(f"Figure {k}" for k in range(1, 19)), "Table 1", "Table 2"]
    assert re.findall(r"^## (.*)", page, re.M) == numbers
    assert set(numbers) - set(claims["item"]) == {"Figure 4", "Figure 5", "Figure 6", "Figure 7"}
    assert page.count("this run left out the") == 4
    assert all(Path("results", link).exists() for link in re.findall(r"\]\(([^#)]+)\)", page))
    figures = list(Path("results/figures").glob("*.png"))
    assert len(figures) > 15
    assert all(path.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for path in figures)

    snakemake("--report", "results/report.html", cores=None)
    report = Path("results/report.html").read_text()
    assert commit in report
    assert "discontinuous_srmd.png" in report

    assert planned("--", "discontinuous", "co2") - {"results/provenance/co2.json"} == {
        "results/provenance/discontinuous.json"
    }
    edit("workflow/experiments/common/scoring.py", "return 100 * np", "return 100.5 * np")
    stale = planned("--", "discontinuous", "co2")
    assert {"results/figures/discontinuous_srmd.png", "results/tables/table1.csv"} < stale
    assert "results/tables/co2.csv" not in stale


def test_the_overview_waits_for_what_it_lists(data, monkeypatch):
    monkeypatch.setenv("SRMD_DATA_DIR", str(data))
    assert planned("--", "results/overview.md") == planned()


def test_only_a_real_run_downloads_and_a_failure_is_tried_again(tmp_path):
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        content = b"t,y\n" + "".join(f"{n},{y}\n" for n, y in enumerate(Y)).encode()
        source = {
            "url": f"http://127.0.0.1:{server.server_port}/star",
            "sha256": hashlib.sha256(content).hexdigest(),
        }
        options = ["--config", f"data={json.dumps({'field': {'LINEAR_11375941.csv': source}})}"]
        target = "results/stability/recordings/star.csv"
        assert "results/downloads/star.txt" in planned(*options, "--", target)
        assert "digraph" in snakemake(*options, "--dag", "dot", "--", target, "all", cores=None)
        assert not asked
        assert not Path("data").exists()

        printed = snakemake(*options, "--", target, code=1)
        assert "status 404" in printed
        assert "SRMD_DATA_DIR" in printed
        (tmp_path / "star").write_bytes(content)
        snakemake(*options, "--", target)
        server.shutdown()
    assert asked == ["/star"] * 2
    assert pd.read_csv(target)["case"].tolist() == ["star"]


def test_every_documented_target_is_planned_without_cores(data, answers, fields, audit, monkeypatch):
    for name, folder in {"DATA": data, "ANSWERS": answers, "FIELDS": fields, "AUDIT": audit}.items():
        monkeypatch.setenv(f"SRMD_{name}_DIR", str(folder))
    Path("config/signals.tsv").write_text("name\tpath\na\ta.csv\n")
    listed = (ROOT / "docs/workflow.md").read_text().partition("## Targets")[2].partition("`make …`")[0]
    targets = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|(.*?)\|", listed, re.M)))
    assert {"tables", "benchmark", "comparison", "fields", "audit"} < set(targets)
    graph = snakemake("--snakefile", "workflow/Snakefile", "--rulegraph", "dot", "--", *targets, cores=None)
    assert [target for target in targets if f'label = "{target}"' not in graph] == []


def test_the_field_target_does_what_it_can(data):
    Path("data").mkdir()
    shutil.copy(data / "LINEAR_11375941.csv", "data")
    assert "Left out: the spindles experiment" in snakemake("--", "field")
    assert pd.read_csv("results/tables/field.csv")["Recording"].tolist() == ["star"]
    assert "spindles" in Path("results/tables/field.md").read_text()


@pytest.mark.parametrize("target", ["answers", "fields", "audit"])
def test_a_target_without_its_folder_says_where_it_looked(target):
    assert f"SRMD_{target.upper()}_DIR" in snakemake("--", target, code=1)


def test_the_fields_and_audit_targets_use_their_folders_own_scripts(fields, audit):
    settings = {
        "fields": {"folder": str(fields), "tasks": ["ramsey"]},
        "audit": {"folder": str(audit), "every": 100},
    }
    Path("mine.yaml").write_text(yaml.safe_dump(settings))
    snakemake("--", "fields", "audit", config="mine.yaml")
    table = pd.read_csv("results/tables/fields.csv", index_col="Task")
    assert table.loc["ramsey", ["Cases", "Specialist passes"]].tolist() == [2, 2]
    theirs = subprocess.run(
        [sys.executable, fields / "score.py", fields, "ramsey"], capture_output=True, text=True
    )
    assert theirs.stdout.endswith(f"{table.loc['all', 'Passed at seed 0']} of 2 pass\n")
    table = pd.read_csv("results/tables/audit.csv", index_col="Check")
    failures = Path("results/audit/failures.txt").read_text().splitlines()
    assert table.loc["all of these", "Applies to"] == 2
    assert (table["Applies to"] - table["Pass"])[:-1].sum() == len(failures)


def test_the_answers_target_gives_a_row_for_each_task(answers):
    snakemake("--config", f"answers={{folder: '{answers}', tasks: [planets]}}", "--", "answers")
    table = pd.read_csv("results/tables/answers_cost.csv", index_col="Task")
    assert table.loc["planets", ["Cases", "Specialist passes"]].tolist() == [8, 7]
    assert {"Passed at seed 0", "Passed at seed 1", "Our time (s)"} < set(table)


def test_a_config_with_one_source_for_a_file_is_used():
    Path("data").mkdir()
    Path("data/only_flute.wav").write_bytes(b"mine")
    source = {"url": "unused", "sha256": hashlib.sha256(b"mine").hexdigest()}
    setting = json.dumps({"music": {"only_flute.wav": source}})
    printed = snakemake("--config", f"data={setting}", "--", "music", code=1)
    assert "the music experiment needs flute_and_guitar.wav, only_guitar.wav." in printed


def test_a_second_run_is_kept_out():
    Path(".snakemake").mkdir()
    with filelock.FileLock(".snakemake/running"):
        assert "Another run" in snakemake("--", EMD, code=1)


def test_a_wrong_checksum_fails_even_the_default_target():
    Path("data").mkdir()
    Path("data/only_flute.wav").write_text("another file")
    assert "wrong checksum" in snakemake("--dry-run", code=1)


def test_the_schema_refuses_a_misspelt_key():
    assert "spilt" in snakemake("--dry-run", "--config", "music={spilt: 400}", code=1)


def test_a_change_reruns_only_what_depends_on_it():
    snakemake("--", EMD, VMD)
    only_vmd = {VMD, VMD.replace(".csv", ".npz")}
    change = "synthetic={discontinuous: {methods: {vmd: {settings: {start: even}}}}}"
    assert planned("--config", change, "--", EMD, VMD) == only_vmd
    edit("workflow/experiments/common/methods.py", "import numpy as np", "import numpy as np  # a comment")
    assert planned("--", EMD, VMD) == set()
    edit("envs/requirements.txt", "vmdpy==", "vmdpy==1")
    assert planned("--", EMD, VMD) == only_vmd


def test_results_record_uncommitted_changes_and_the_seed():
    commit = commit_all()
    edit("config/README.md", "# Settings", "# Mine")
    snakemake("--config", "seed=3", "--", "co2")
    record = json.loads(Path("results/provenance/co2.json").read_text())
    assert (record["commit"], record["clean"], record["seed"]) == (commit, False, 3)
    assert record["packages"]["pandas"] == pd.__version__
    assert "results/tables/co2.csv" in record["files"]


@pytest.mark.parametrize("source", ["a path", "a commit"])
def test_it_works_as_a_module(source, project, tmp_path, monkeypatch):
    commit, snakefile = commit_all(), repr(str(project / "workflow/Snakefile"))
    if source == "a commit":
        snakefile = f"gitfile({str(project)!r}, path='workflow/Snakefile', commit='{commit}')"
    (tmp_path / "host").mkdir()
    monkeypatch.chdir(tmp_path / "host")
    settings = {"comparison": {"methods": ["ewt"], "suites": ["paper"], "cases": 1}}
    lines = [f"module srmd:\n    snakefile: {snakefile}", f"    config: {settings}", "    prefix: 'theirs'"]
    Path("Snakefile").write_text("\n".join([*lines, "use rule * from srmd as srmd_*\n"]))
    snakemake("srmd_comparison", config=None)
    assert len(pd.read_csv("theirs/results/comparison/scores.csv")) == 6
    assert json.loads(Path("theirs/results/provenance/comparison.json").read_text())["commit"] == commit
    assert "theirs/results/downloads/music.txt" in snakemake("--dry-run", config=None)


def test_snakemakes_own_environment_needs_none_of_the_jobs_packages():
    plugin = "import sys, snakemake_executor_plugin_slurm"  # which needs pandas itself
    hidden = f"{plugin}; sys.modules.update(dict.fromkeys(['numpy', 'pandas', 'filelock', 'srmd']))"
    command = [sys.executable, "-c", f"{hidden}; from snakemake.cli import main; main()", "--dry-run"]
    subprocess.run(command, check=True, capture_output=True)
    *_, pip = yaml.safe_load(Path(".snakemake/srmd/conda.yaml").read_text())["dependencies"]
    assert pip["pip"] == re.findall(r"^[^#\n]+", Path("envs/requirements.txt").read_text(), re.M)


@pytest.mark.skipif(
    not os.environ.get("SRMD_TEST_CONDA"), reason="it builds an environment; set SRMD_TEST_CONDA"
)
def test_the_jobs_run_in_their_conda_environment():
    shutil.copytree(ROOT / "srmd", "srmd")
    assert "Activating conda environment" in snakemake("--sdm", "conda", "--", "co2")
    assert "srmd" not in json.loads(Path("results/provenance/co2.json").read_text())["packages"]
    assert len(pd.read_csv("results/tables/co2.csv")) > 1


def test_the_catalogs_rules_are_met():
    usage = yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]
    assert usage["software-stack-deployment"]["conda"]
    assert all(word in (ROOT / "README.md").read_text().lower() for word in ("snakemake", "workflow"))
    assert "good condition" in snakemake("--snakefile", "workflow/Snakefile", "--lint", cores=None)


def test_a_sheet_with_bad_files_is_killed_and_resumed():
    np.save("good.npy", Y)
    Path("bad.csv").write_text("level\n" + "1\n" * 20 + "oops\n")
    rows = ["name\tpath\tfs", "first\tgood.npy\t100", "=<b>\tgood.npy\t", "bad\tbad.csv", "absent\tno.wav"]
    Path("config/signals.tsv").write_text("\n".join(rows))
    with subprocess.Popen(
        [*COMMAND, "1", "signals"], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        next(line for line in run.stderr if "1 of 7 steps" in line)
        while not any(Path(".snakemake/partial").iterdir()):
            time.sleep(0.01)
        os.killpg(run.pid, signal.SIGKILL)
    (finished,) = Path("results/signals").iterdir()
    written = (finished / "result.json").stat().st_mtime_ns

    printed = snakemake("--", "signals")
    assert (finished / "result.json").stat().st_mtime_ns == written
    assert "Failed: 'bad': bad.csv: line 22" in printed
    summary = pd.read_csv("results/signals/summary.csv")
    assert summary["name"].tolist() == ["first", "first", "'=<b>", "'=<b>", "bad", "absent"]
    assert summary["frequency"][:2].tolist() == pytest.approx(100 * FREQUENCIES, rel=1e-4)
    assert "No such file" in summary["error"][5]
    page = Path("results/signals/index.html").read_text()
    assert 'href="first/report.html"' in page
    assert "<b>" not in page
