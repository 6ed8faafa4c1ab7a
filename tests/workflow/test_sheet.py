"""What a row of signals.tsv asks of the command and of a cluster."""

import json
from pathlib import Path
from types import SimpleNamespace

from common import Y
from experiments.batch import sheet


def test_memory_grows_with_a_file_up_to_what_the_most_samples_need(tmp_path):
    asked = []
    for size in (10**6, 10**8, 10**9):
        with (tmp_path / "file").open("wb") as file:
            file.truncate(size)
        asked.append(sheet.resources({"path": str(tmp_path / "file")})["mem_mb"])
    assert asked[0] < 2000 < asked[1] == asked[2] < 30_000


def test_a_row_may_skip_lines(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.txt").write_text("\n".join(map(str, [0.5, 0.25, *Y])))
    Path("signals.tsv").write_text("name\tpath\tskip\na\ta.txt\t2\n")
    params = SimpleNamespace(row=sheet.read(Path("signals.tsv"))["a"])
    sheet.decompose(SimpleNamespace(params=params, wildcards=SimpleNamespace(folder="a"), output=["out"]))
    assert json.loads(Path("out/result.json").read_text())["n_samples"] == Y.size
