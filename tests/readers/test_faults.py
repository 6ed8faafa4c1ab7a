"""Any dialect reads back; damaged, huge and endless input is refused; a bad output folder is found early."""

import gzip
import re
import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from common import ROOT, Y
from hypothesis import given, settings
from hypothesis import strategies as st
from test_exports import EXPORTS, write_samples, zipped

import srmd
from srmd._cli import outputs, tables
from srmd._readers import InputError, Options, read_each, source, text

COMMAND = [sys.executable, "-m", "srmd", "decompose"]
PATTERNS = [None, "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%Y%m%d%H"]


@settings(max_examples=150)
@given(
    seed=st.integers(0, 99),
    delimiter=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([0, 1]),
    gap=st.sampled_from(["", "NA", "NaN", "."]),
    pattern=st.sampled_from(PATTERNS),
    title=st.sampled_from(["", "# a logger\n", "Pier 7, north\n\n"]),
    block=st.sampled_from([300, 1 << 20]),
    is_packed=st.booleans(),
)
def test_any_dialect_reads_back(
    tmp_path_factory,
    seed,
    delimiter,
    decimal,
    ending,
    encoding,
    quoting,
    gap,
    pattern,
    title,
    block,
    is_packed,
):
    rng = np.random.default_rng(seed)
    y = np.where(rng.random(80) < 0.1, np.nan, rng.normal(size=80) * 10.0 ** rng.integers(-6, 7))
    t = pd.date_range("2021-01-29", periods=80, freq="3h") if pattern else np.arange(80) / 8
    frame = pd.DataFrame({"time": t, "Höhe": y})
    form = {"sep": delimiter, "decimal": decimal, "quoting": quoting, "date_format": pattern}
    table = frame.to_csv(index=False, na_rep=gap or "NA" * (delimiter == " "), lineterminator="\n", **form)
    content = (title + table).replace("\n", ending).encode(encoding)
    path = tmp_path_factory.getbasetemp() / "dialect"
    path.write_bytes(gzip.compress(content) if is_packed else content)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "_BLOCK", block)
        found = srmd.read(path)
    assert (found.name, list(found.t)) == ("Höhe", list(t))
    np.testing.assert_array_equal(found.y, y)


def mutated(content, rng):
    data = bytearray(content)
    for _ in range(rng.integers(1, 6)):
        at, size = int(rng.integers(min(len(data), rng.choice([200, 10**6])) or 1)), int(rng.integers(1, 9))
        change = rng.choice(4, p=[0.6, 0.15, 0.15, 0.1])
        stop = [at + size, at + size, at, len(data)][change]
        letters = (
            rng.choice(list(b'0123456789,.;:-e"\n \t#'), size) if rng.random() < 0.5 else rng.bytes(size)
        )
        data[at:stop] = bytes(list(letters)) * (change in (0, 2))
    return bytes(data)


def test_damaged_files_give_a_result_or_a_refusal(tmp_path):
    (samples := tmp_path / "samples").mkdir()
    paths, outcomes = [*sorted(EXPORTS.iterdir()), *write_samples(samples)], []
    for number, path in enumerate(paths):
        for seed in range(6):
            (damaged := tmp_path / f"{number}-{seed}").write_bytes(
                mutated(path.read_bytes(), np.random.default_rng([number, seed]))
            )
            try:
                outcomes.append(len(read_each(damaged, Options(all_columns=True))) > 0)
            except InputError as error:
                assert "cannot be read as text" not in str(error), (
                    path.name,
                    seed,
                )  # which would be our fault
                outcomes.append(False)
    assert 0.1 < np.mean(outcomes) < 0.9


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped({"a.csv": data})])
@pytest.mark.parametrize("ending", ["\n", "\r"])
@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_SAMPLES"])
def test_limits_hold_after_unpacking(tmp_path, monkeypatch, pack, ending, limit):
    (tmp_path / "long").write_bytes(pack(f"0.5{ending}".encode() * 9000))
    monkeypatch.setattr(source, limit, 5000)
    with pytest.raises(ValueError, match="limit of 5,000"):
        srmd.read(tmp_path / "long")


def test_endless_input_is_refused_under_a_cap_on_memory(tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))

    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([*COMMAND, "-"], cwd=tmp_path, preexec_fn=cap, **pipes) as process:
        with pytest.raises(BrokenPipeError):
            for _ in range(100):
                process.stdin.write(b"1\n" * 10**6)
        assert b"limit of 20,000,000" in process.stderr.read()
    assert process.returncode == 2


def test_a_full_folder_is_found_before_the_fit(command, monkeypatch):
    np.save("y.npy", Y)
    usage = outputs.shutil.disk_usage(".")
    monkeypatch.setattr(outputs.shutil, "disk_usage", lambda _: usage._replace(free=1000))
    result = command("decompose", "y.npy", code=2)
    assert ("1,000 bytes free" in result.stderr, result.stdout) == (True, "")


def test_a_folder_that_takes_no_file_is_found_before_the_fit(tmp_path):
    def forbid():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    np.save(tmp_path / "y.npy", Y)
    done = subprocess.run(
        [*COMMAND, "y.npy"], cwd=tmp_path, capture_output=True, text=True, preexec_fn=forbid
    )
    assert (done.returncode, done.stdout, "cannot write in" in done.stderr) == (2, "", True)
    assert [path.name for path in tmp_path.iterdir()] == ["y.npy"]


def test_the_next_run_clears_what_a_killed_one_left_but_not_what_a_live_one_holds(command):
    np.save("y.npy", Y)
    code = "from srmd._cli.outputs import *\nwith replaced(Path('out')) as p: print(p, flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        scratch = Path(other.stdout.readline().decode().strip())
        command("decompose", "y.npy", "-o", "out")
        assert scratch.exists()
        other.send_signal(signal.SIGKILL)
        other.wait()
    command("decompose", "y.npy", "-o", "out", "--force")
    assert not scratch.exists()


@settings(max_examples=50)
@given(
    values=st.lists(st.floats(allow_infinity=False) | st.floats(-1e-3, 1e-3), min_size=5, max_size=5),
    step=st.sampled_from(["D", "h", "7ms"]),
    zone=st.sampled_from([None, "Asia/Tokyo"]),
)
def test_tables_are_written_as_pandas_writes_them(tmp_path_factory, values, step, zone):
    t = pd.date_range("2020", periods=5, freq=step, tz=zone)
    columns = {"time": t if zone else t.to_numpy(), "v": np.array(values), "n": np.arange(5)}
    tables.write({(path := tmp_path_factory.getbasetemp() / "table.csv"): columns})
    assert path.read_text() == pd.DataFrame(columns).to_csv(index=False, lineterminator="\n")


def test_ci_uses_no_action_that_runs_on_node_20():
    first_on_node_24 = {"checkout": 5, "setup-python": 6, "upload-artifact": 6}
    used = re.findall(r"uses: actions/([\w-]+)@v(\d+)", (ROOT / ".github/workflows/ci.yml").read_text())
    assert [int(version) >= first_on_node_24[name] for name, version in used] == [True] * 3


def test_the_guide_halves_srmdpys_window():
    assert "| `w` | `window = w/2`" in (ROOT / "docs/migrating.md").read_text("utf-8")
