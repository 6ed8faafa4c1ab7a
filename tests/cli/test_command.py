"""What the command prints and writes."""

import json
import os
import re
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile
from common import FREQUENCIES, TONES, N, Y

import srmd
from srmd._cli import outputs


@pytest.fixture
def table(tmp_path):
    times = pd.date_range("2020-01-01", periods=400, freq="h")
    frame = pd.DataFrame({"date": times, "level": np.where(N // 10 == 15, np.nan, Y)})
    frame.to_csv(tmp_path / "level.csv", index=False)
    return "level.csv"


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def test_terminal_and_files(command, table):
    printed = command("decompose", table).stdout
    for words in (
        "level.csv: level",
        "400 samples every 1 hour",
        "10 missing, in 1 gap",
    ):
        assert words in printed
    assert re.search(r"period 5\.71(19|20)\d* ± 0\.0000\d+ hours, amplitude 0\.5\b", printed)
    assert names("level_modes") == ["decomposition.npz", "modes.csv", "report.html", "sources.csv"]
    assert pd.read_csv("level_modes/modes.csv")["time"][25] == "2020-01-02 01:00:00"


def test_denoise_fill_and_resample(command, table):
    command("decompose", table, "-o", "out", "--denoise", "--fill-gaps", "--resample", "30min")
    np.testing.assert_allclose(pd.read_csv("out/denoised.csv")["denoised"], Y, atol=1e-3)
    filled, resampled = pd.read_csv("out/filled.csv"), pd.read_csv("out/resampled.csv")
    np.testing.assert_allclose(filled["filled"], Y, atol=1e-3)
    assert filled["was_gap"].sum() == 10
    np.testing.assert_allclose(resampled["mode_2"], np.sin(0.1 * np.arange(799)), atol=1e-3)


def test_remove_outliers(command):
    np.save("spiked.npy", Y + 9 * (N % 97 == 5) + np.random.default_rng(0).normal(0, 0.01, 400))
    command("decompose", "spiked.npy", "-o", "out", "--remove-outliers")
    np.testing.assert_allclose(pd.read_csv("out/modes.csv")[["mode_1", "mode_2"]].T, TONES, atol=0.01)


@pytest.mark.parametrize("words", [["lines,pulses"], ["pulses", "--components", "lines"]])
def test_components(command, table, words):
    command("decompose", table, "-o", "out", "--components", *words)
    assert srmd.load("out/decomposition.npz").settings["components"] == ["lines", "pulses"]


def test_audio_gets_a_wav_per_mode(command):
    soundfile.write("sound.wav", Y / 2, 8000)
    command("decompose", "sound.wav", "-o", "out")
    sound, rate = soundfile.read("out/mode_2.wav")
    assert rate == 8000
    np.testing.assert_allclose(sound, TONES[1] / 2, atol=1e-3)


@pytest.mark.parametrize("choice", [["--all-columns"], ["--column", "2", "--column", "../b"]])
def test_several_columns(command, method, choice):
    pd.DataFrame({"t": N, "=1+1": TONES[0], "../b": TONES[1]}).to_csv("two.csv", index=False)
    found = json.loads(command(method, "two.csv", "-o", "out", "--json", *choice).stdout)
    assert [each["modes"][0]["frequency"] for each in found["signals"]] == pytest.approx(
        FREQUENCIES, rel=0.01
    )
    assert names("out") == ["1_1_1", "2_b"]
    assert "=" not in Path("out/1_1_1/modes.csv").read_text()


def test_nothing_is_overwritten_without_force(command, method, table):
    command(method, table, "-o", "out", "--denoise")
    Path("out/notes.txt").write_text("mine")
    before = Path("out/modes.csv").read_bytes()
    assert "--force" in command(method, table, "-o", "out", "--modes", 1, code=2).stderr
    assert Path("out/modes.csv").read_bytes() == before
    command(method, table, "-o", "out", "--modes", 1, "--force")
    assert Path("out/modes.csv").read_bytes() != before
    assert names("out") == ["decomposition.npz", "modes.csv", "notes.txt", "report.html", "sources.csv"]
    assert (
        "replace the input"
        in command(method, "out/modes.csv", "--column", 2, "-o", "out", "--force", code=2).stderr
    )


def test_force_replaces_a_joint_run_whole(command):
    pd.DataFrame({"t": N, "a": Y, "b": TONES[0], "水": TONES[1]}).to_csv("three.csv", index=False)
    command("decompose", "three.csv", "--column", "a", "-o", "out/2024_modes")
    command("decompose", "three.csv", "--joint", "-o", "out")
    command("decompose", "three.csv", "--all-columns", "-o", "out", "--force")
    assert names("out") == ["1_a", "2024_modes", "2_b", "3_水"]
    command("decompose", "three.csv", "--joint", "-o", "out", "--force")
    command("decompose", "three.csv", "--column", "a", "-o", "out", "--force")
    assert names("out") == ["2024_modes", "decomposition.npz", "modes.csv", "report.html", "sources.csv"]


def test_memory_that_runs_out_in_the_fit_is_one_line(command, method, table, monkeypatch):
    monkeypatch.setattr(srmd, method, lambda *_, **__: np.empty(1 << 58))
    assert command(method, table, code=2).stderr.splitlines()[-1].startswith("Error: the memory ran out")


def test_an_interrupted_write_keeps_the_earlier_results(command, method, table, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    command(method, table, "-o", "out")
    before = {name: Path("out", name).read_bytes() for name in names("out")}
    monkeypatch.setattr(outputs, "render", interrupt)
    command(method, table, "-o", "out", "--force", "--modes", 1, code=130)
    assert {name: Path("out", name).read_bytes() for name in names("out")} == before


def test_ctrl_c_stops_a_long_run(tmp_path):
    np.save(tmp_path / "long.npy", np.sin(np.arange(2e6) ** 1.01))
    arguments = [sys.executable, "-m", "srmd", "decompose", "long.npy"]
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # A background job inherits it ignored.
    with subprocess.Popen(
        arguments, cwd=tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=heed
    ) as process:
        assert "pass 1" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert names(tmp_path) == ["long.npy"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "No such file"),
        (["level.csv", "--column", "depth"], "2: 'level'"),
        (["level.csv", "--fs", "0"], "--fs"),
        (["level.csv", "--fs", "1", "--time", "date"], "not both"),
        (["level.csv", "--resample", "soon"], "is no step"),
        (["level.csv", "-o", "level.csv"], "not a folder"),
        (["level.csv", "--mods", "2"], "--modes"),
    ],
)
def test_bad_input(command, method, table, arguments, message):
    assert message in command(method, *arguments, code=2).stderr
    assert names(".") == [table]


def test_output_in_an_encoding_that_lacks_the_characters(tmp_path):
    pd.DataFrame({"t": N, "水位": Y}).to_csv(tmp_path / "level.csv", index=False)
    arguments = [sys.executable, "-m", "srmd", "decompose", "level.csv"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = subprocess.check_output(arguments, cwd=tmp_path, env=environment, encoding="cp1252")
    assert r"\u6c34\u4f4d" in printed
    assert "0.175" in printed


def test_demo(command):
    modes = json.loads(command("demo", "--json").stdout)["modes"]
    assert [mode["frequency"] for mode in modes] == pytest.approx([120, 42, 40, 0], abs=0.5)
    assert Path("demo_modes/report.html").exists()


def test_sources_are_listed_strongest_first_in_the_users_words(command):
    t = np.arange(2000) / 1000
    wave = sum(np.cos(2 * np.pi * 120 * h * t) / h for h in (1, 2, 3))
    np.save(
        "y.npy",
        wave + 2 * np.cos(2 * np.pi * (10 * t + 20 * t**2)) + np.random.default_rng(0).normal(0, 0.05, 2000),
    )
    result = command("decompose", "y.npy", "--fs", 1000, "-o", "out", "--json")
    names = [source["description"] for source in json.loads(result.stdout)["sources"]]
    assert re.fullmatch(
        r"sweeps from 10 to 90 Hz;(119\.99|120\.00)\d+ ± 0\.000\d Hz with 3 harmonics", ";".join(names)
    )
    assert result.stderr.index(names[0]) < result.stderr.index(names[1])
    sources = pd.read_csv("out/sources.csv")
    assert list(sources) == ["time", "source_1", "source_2", "residual"]
    np.testing.assert_allclose(sources["source_2"], wave, atol=0.03)


def test_help_imports_nothing_heavy():
    code = "import sys, srmd._cli; print({'numpy', 'numba', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_control_characters_in_a_name_reach_no_file(command):
    rows = [
        ["t", "a\x1b[2J", "b\x9b\u202e\xa0c"],
        ["s", "(\x1b[1mV)", "V"],
        *zip(N, Y, TONES[0], strict=True),
    ]
    pd.DataFrame(rows).to_csv("two.csv", index=False, header=False)
    command("decompose", "two.csv", "--joint", "-o", "out")
    assert set(pd.read_csv("out/shapes.csv")["channel"]) == {r"a\x1b[2J", r"b\x9b\u202e" + "\xa0c"}
    written = [path for path in Path("out").rglob("*") if path.suffix in (".csv", ".html")]
    assert [path for path in written if re.search("[\x1b\x9b\u202e]", path.read_text("utf-8"))] == []
