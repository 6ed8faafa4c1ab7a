"""Snakemake itself, on a copy of the workflow in a folder with a space in its name."""

import hashlib
import itertools
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import filelock
import numpy as np
import pandas as pd
import pytest
import yaml
from common import FREQUENCIES, ROOT, Y

COMMAND = [sys.executable, "-m", "snakemake", "--configfile", "config/quick.yaml", "--cores"]


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    """Every address in its config is a port of this machine that refuses connections."""
    root = tmp_path / "my project"
    for name in ("config", "envs", "profiles", "workflow"):
        shutil.copytree(ROOT / name, root / name)
    shutil.copy(ROOT / "Snakefile", root)
    monkeypatch.chdir(root)
    monkeypatch.delenv("SRMD_DATA_DIR", raising=False)
    monkeypatch.delenv("SRMD_ANSWERS_DIR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        config = yaml.safe_load(Path("config/config.yaml").read_text())
        for files in config["data"].values():
            for source in itertools.chain(*files.values()):
                source["url"] = f"http://127.0.0.1:{closed.getsockname()[1]}/file"
        Path("config/config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        yield


def snakemake(*arguments, code=0, cores="2"):
    done = subprocess.run([*COMMAND, cores, *arguments], capture_output=True, text=True)
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_offline_the_rest_is_planned_and_the_omission_is_told():
    printed = snakemake("--dry-run")
    assert "results/tables/table1.csv" in printed
    assert "results/music" not in printed
    assert printed.count("Left out: the") >= 2
    snakemake("--", "results/overview.md")
    overview = Path("results/overview.md").read_text()
    assert "the music experiment needs flute_and_guitar.wav" in overview
    assert "could not be reached" in overview
    assert "SRMD_DATA_DIR" in snakemake("--", "gravitational", code=1)


def test_the_field_target_does_what_it_can(data):
    Path("data").mkdir()
    shutil.copy(data / "LINEAR_11375941.csv", "data")
    assert "Left out: the spindles experiment" in snakemake("--", "field")
    assert pd.read_csv("results/tables/field.csv")["Recording"].tolist() == ["star"]
    assert "spindles" in Path("results/tables/field.md").read_text()


def test_the_answers_target_says_where_it_looked():
    assert "SRMD_ANSWERS_DIR" in snakemake("--", "answers", code=1)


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
    printed = snakemake("--dry-run", "--config", f"data={setting}")
    assert "the music experiment needs flute_and_guitar.wav, only_guitar.wav." in printed


def test_a_second_run_is_kept_out():
    Path(".snakemake").mkdir()
    with filelock.FileLock(".snakemake/running"):
        assert "Another run" in snakemake("--", "results/discontinuous/signal.npz", code=1)


def test_a_wrong_checksum_fails_even_the_default_target():
    Path("data").mkdir()
    Path("data/only_flute.wav").write_text("another file")
    assert "wrong checksum" in snakemake("--dry-run", code=1)


def test_the_schema_refuses_a_misspelt_key():
    assert "spilt" in snakemake("--dry-run", "--config", "music={spilt: 400}", code=1)


def test_a_changed_setting_reruns_only_what_depends_on_it():
    targets = ["results/discontinuous/emd.npz", "results/discontinuous/vmd.npz"]
    snakemake("--", *targets)
    change = "synthetic={discontinuous: {methods: {vmd: {settings: {start: even}}}}}"
    planned = snakemake("--dry-run", "--config", change, "--", *targets)
    assert "output: results/discontinuous/vmd.npz" in planned
    assert "output: results/discontinuous/emd.npz" not in planned
    assert "rule generate" not in planned


def test_a_sheet_with_bad_files_is_killed_and_resumed():
    np.save("good.npy", Y)
    Path("bad.csv").write_text("level\n" + "1\n" * 20 + "oops\n")
    rows = ["name\tpath\tfs", "first\tgood.npy\t100", "=<b>\tgood.npy\t", "bad\tbad.csv", "absent\tno.wav"]
    Path("config/signals.tsv").write_text("\n".join(rows))
    with subprocess.Popen(
        [*COMMAND, "1", "signals"], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        next(line for line in run.stderr if "1 of 6 steps" in line)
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
