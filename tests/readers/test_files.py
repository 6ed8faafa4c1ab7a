"""Files as users bring them."""

import json

import h5py
import numpy as np
import pandas as pd
import pytest
import soundfile
from common import FREQUENCIES, N, Y
from scipy.io import savemat, wavfile

import srmd
from srmd._readers import InputError, Options
from srmd._readers import read_each as read

VALUES = Y.round(6)
ROWS = [f"{n / 10},{value:.6f}" for n, value in zip(N, VALUES, strict=True)]
CLEAN = "\n".join(["time,level", *ROWS]) + "\n"
DAYS = pd.date_range("2020-01-01", periods=400)
FORMS = {
    "clean": CLEAN.encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "no header": "\n".join(ROWS).encode(),
    "comments": ("# by a logger\n" + CLEAN.replace("\n1.0,", "\n# restarted\n1.0,")).encode(),
    "title": ("Station 7, north pier\n\n" + CLEAN).encode(),
    "empty rows": CLEAN.replace("\n1.0,", "\n\n,\n1.0,").encode(),
    "quoted": ('"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"').encode(),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "cp1252": CLEAN.replace("level", "Höhe in °C").encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
}


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "signal.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, Options(**options))[0]

    return load


def dated(pattern, days=DAYS):
    return "date,level\n" + "".join(f"{day:{pattern}},{y}\n" for day, y in zip(days, VALUES, strict=True))


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(load, form):
    recording = load(FORMS[form])
    np.testing.assert_array_equal(recording.y, VALUES)
    np.testing.assert_array_equal(recording.t, N / 10)
    assert recording.name == {"cp1252": "Höhe in °C", "no header": "column 2"}.get(form, "level")


@pytest.mark.parametrize("name", ["level", "Höhe in °C", "ε (µm/m)", "price€", "level水"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("form", ["table", "JSON"])
def test_unicode_is_told_by_itself_and_noted(load, name, encoding, form):
    text = (
        CLEAN.replace("level", name) if form == "table" else json.dumps({name: list(Y)}, ensure_ascii=False)
    )
    found = load(text.encode(encoding))
    assert (found.name, found.y.size) == (name, 400)
    assert f"the text was read as {encoding.removesuffix('-sig')}" in found.notes


@pytest.mark.parametrize("shift", range(3))
def test_the_sample_that_shows_the_encoding_may_end_within_a_character(load, monkeypatch, shift):
    monkeypatch.setattr("srmd._readers.text._SAMPLED", 4096)
    assert load(" " * shift + ("# " + "水" * 41 + "\n") * 50 + CLEAN.replace("level", "水位")).name == "水位"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Уровень", "cp1251"), ("水位", "shift_jis"), ("温度", "gbk"), ("Głębokość", "cp1250")],
)
def test_another_code_page_is_given(command, tmp_path, name, encoding):
    (path := tmp_path / "a.csv").write_bytes(CLEAN.replace("level", name).encode(encoding))
    assert "--encoding" in command("decompose", path, "--column", name, code=2).stderr
    printed = command("decompose", path, "--column", name, "--encoding", encoding).stdout
    assert f"the text was read as {encoding}\n" in printed
    assert srmd.read(path, encoding=encoding).name == name


@pytest.mark.parametrize("encoding", ["klingon", "base64"])
def test_an_unknown_encoding(load, encoding):
    with pytest.raises(InputError, match=f"--encoding '{encoding}' is unknown"):
        load(CLEAN, encoding=encoding)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "npy", "mat", "h5", "wav", "flac", "ogg"])
def test_each_format_through_the_command(command, method, tmp_path, suffix):
    path, options = tmp_path / f"signal.{suffix}", ["--fs", 8000] * (suffix == "npy")
    frame = pd.DataFrame({"time": N / 8000, "level": Y})
    if suffix == "h5":
        with h5py.File(path, "w") as file:
            file.create_dataset("level", data=Y).attrs["fs"] = 8000
    else:
        {
            "csv": lambda: frame.to_csv(path, index=False),
            "xlsx": lambda: frame.to_excel(path, index=False),
            "npy": lambda: np.save(path, Y),
            "mat": lambda: savemat(path, {"y": Y, "Fs": 8000}),
        }.get(suffix, lambda: soundfile.write(path, Y / 2, 8000))()
    found = json.loads(command(method, path, "--json", "--modes", 2, *options).stdout)
    assert found["n_samples"] == 400
    assert [mode["frequency"] for mode in found["modes"]] == pytest.approx(8000 * FREQUENCIES, rel=0.01)


@pytest.mark.parametrize(
    "pattern", ["%Y-%m-%d", "%Y-%m-%dT%H:%M:%S", "%Y%m%d", "%Y%m%d.0", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"]
)
def test_dates(load, pattern):
    assert (load(dated(pattern)).t == DAYS).all()


def test_ambiguous_dates(load):
    months = pd.date_range("1980-01-01", periods=400, freq="MS")
    with pytest.raises(InputError, match=r"ambiguous.*--date-order"):
        load(dated("%d/%m/%Y", months))
    assert (load(dated("%d/%m/%Y", months), date_order="dmy").t == months).all()


def test_an_ambiguous_comma(load):
    text = "time;level\n" + "".join(f"{n};1,{100 + n}\n" for n in N)
    with pytest.raises(InputError, match="--decimal"):
        load(text)
    assert (load(text, decimal=",").y[0], load(text, decimal=".").y[0]) == (1.1, 1100)


@pytest.mark.parametrize("cell", ["", "NA", "NaN"])
def test_gaps(load, cell):
    y = load(CLEAN.replace(ROWS[17], f"1.7,{cell}")).y
    np.testing.assert_array_equal(y, np.where(N == 17, np.nan, VALUES))


@pytest.mark.parametrize("row", [0, 17, 399])
@pytest.mark.parametrize("cell", ["broken", "1.2.3", "inf", "1,2"])
def test_other_text_gives_its_line(load, row, cell):
    with pytest.raises(InputError, match=f"line {row + 2}\\b"):
        load(CLEAN.replace(f"\n{ROWS[row]}\n", f"\n{row / 10},{cell}\n"))


@pytest.mark.parametrize(
    "content", [b"", b"time,level\n", b"only words\nhere\n", bytes(range(256)), b"RIFFxx"]
)
def test_files_with_no_signal(command, tmp_path, content):
    (tmp_path / "bad.csv").write_bytes(content)
    assert command("decompose", "bad.csv", code=2).stderr.startswith("Error: bad.csv: it ")


@pytest.mark.parametrize("cell", ["about 0.0", "#DIV/0!"])
def test_a_bad_first_time_is_not_taken_for_a_header(load, cell):
    with pytest.raises(InputError, match="line 2:"):
        load(CLEAN.replace("\n0.0,", f"\n{cell},"))


def test_times_alone_are_no_signal(load):
    with pytest.raises(InputError, match="look like times"):
        load("time,level\n" + "".join(f"{n},\n" for n in N))


def test_co2(data):
    (recording,) = read(data / "co2.csv", Options())
    assert (recording.t[0], recording.y[0]) == (pd.Timestamp("1958-03-29"), 316.1)
    assert (recording.y.size, np.isnan(recording.y).sum()) == (2284, 59)


def test_several_candidate_columns(command, data):
    message = command("decompose", data / "can1998.dtf", code=2).stderr
    assert "--column" in message
    assert "6: 'column 6' (1.200" in message
    (recording,) = read(data / "can1998.dtf", Options(columns=("6",), time="column 1"))
    assert (recording.t[1], recording.y[1]) == (3600, 1.43)


def test_gwosc(data):
    (recording,) = read(data / "H-H1_LOSC_4_V2-1126259446-32.hdf5", Options())
    assert (recording.fs, recording.y.size) == (4096, 32 * 4096)


@pytest.mark.filterwarnings("ignore::scipy.io.wavfile.WavFileWarning")
def test_every_wav_format(command, method, wav_formats):
    for path in sorted(wav_formats.glob("*.wav")):
        channels = read(path, Options(all_columns=True))
        assert channels[0].fs == int(path.name.split("-")[1].removesuffix("Hz"))
        if "ulaw" not in path.name:
            expected = wavfile.read(path)[1].reshape(channels[0].y.size, -1)[:, -1].astype(float)
            assert np.corrcoef(channels[-1].y, expected)[0, 1] > 0.9999
        short = channels[0].y.size < 8
        output = command(method, path, code=2 * short).output
        assert "too short" in output if short else ("were mixed" in output) == (len(channels) > 1)


def test_the_command_gives_what_the_library_does(command, method, tmp_path):
    (tmp_path / "signal.csv").write_bytes(FORMS["decimal commas"])
    command(method, "signal.csv", "-o", "out", "--seed", 3)
    expected = getattr(srmd, method)(VALUES, N / 10, seed=3)
    pd.testing.assert_frame_equal(pd.read_csv("out/modes.csv"), expected.to_frame())
    np.testing.assert_array_equal(srmd.load("out/decomposition.npz").modes, expected.modes)
