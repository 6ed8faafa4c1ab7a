"""Tables among preambles, legends and closing lines. Those in instruments/ and layouts/ are made up."""

import json
import re
import shutil
import sys
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import srmd
from srmd._readers import text

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
INSTRUMENTS = Path(__file__).parent / "instruments"
LAYOUTS = Path(__file__).parent / "layouts"
EXPECTED = {
    name: right | {"path": folder / name}
    for folder in (INSTRUMENTS, LAYOUTS)
    for name, right in json.loads((folder / "expected.json").read_text("utf-8")).items()
}
REFUSED = {
    "axis_comment_as_header.dat": "give a position",
    "uff58_a.uff": "UFF; convert it with the pyuff",
    "comtrade_a.dat": "COMTRADE; convert it with the comtrade",
    "meter_day_rows_a.csv": "NEM12.*convert it with the nemreader",
}
PACKAGES = {"light_curve.fits": "astropy", "wfdb_a.hea": "wfdb"}
DOUBTED = ("actiwatch.AWD", "numeric_header_codes.txt", "wristband_EDA.csv")
DOUBTED += ("upper_limits_a.csv", "year_rows_no_names_a.data")
Y = (10 + np.sin(np.arange(120) / 3)).round(3)
MINUTES = pd.date_range("2021-06-13 23:00", periods=120, freq="min")
MONTHS = pd.date_range("1990", periods=120, freq="MS")
DAYS = pd.date_range("2021-06-13", periods=120)
TENTHS = np.arange(120) / 10


@pytest.fixture
def load(tmp_path):
    def load(content, *arguments, **options):
        (tmp_path / "file").write_text(content, "utf-8")
        return srmd.read(tmp_path / "file", *arguments, **options)

    return load


def lines(form, times=MINUTES):
    """A line for each sample: `t` is its time, `k` its number, and `y` and `z` its values."""
    each = enumerate(zip(times, Y, strict=True))
    return "".join(form.format(t=t, k=k, y=y, z=np.cos(k)) + "\n" for k, (t, y) in each)


def span(found):
    if found.t is None:
        return (found.y.size - 1) / found.fs
    length = found.t[-1] - found.t[0]
    return length.total_seconds() if isinstance(length, pd.Timedelta) else length


@pytest.mark.parametrize("name", EXPECTED)
def test_each_instrument(name):
    right = EXPECTED[name]
    if name in REFUSED:
        with pytest.raises(ValueError, match=REFUSED[name]):
            srmd.read(right["path"], **right["options"])
        return
    if name in PACKAGES:
        pytest.importorskip(PACKAGES[name])
    found = srmd.read(right["path"], **right["options"])
    assert (found.y.size, found.y[0], found.y[-1]) == (right["n"], right["first"], right["last"])
    assert right["span"] is None or span(found) == pytest.approx(right["span"])
    assert bool(found.doubts) == (name in DOUBTED)


def test_the_way_that_a_refusal_names_works():
    right = EXPECTED["axis_comment_as_header.dat"]
    assert srmd.read(INSTRUMENTS / "axis_comment_as_header.dat", 6).y[0] == right["first"]


@pytest.mark.parametrize("name", PACKAGES)
def test_without_the_extra_the_error_gives_the_command(name, monkeypatch):
    monkeypatch.setitem(sys.modules, PACKAGES[name], None)
    with pytest.raises(
        ValueError, match=rf'pip install "{PACKAGES[name]}>=\d", or pip install ".\[formats\]"'
    ):
        srmd.read(INSTRUMENTS / name)


def test_a_format_of_two_files_is_named_by_either_and_in_an_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for suffix in ("cfg", "dat"):
            shutil.copy(LAYOUTS / f"comtrade_a.{suffix}", copy := tmp_path / f"A.{suffix.upper()}")
            archive.write(copy, copy.name)
    for name in ("A.CFG", "A.DAT", "a.zip"):
        with pytest.raises(ValueError, match="COMTRADE"):
            srmd.read(tmp_path / name, 3, sheet="A.DAT")
    (tmp_path / "A.CFG").write_text("[settings]\ngain = 2\n")
    assert srmd.read(tmp_path / "A.DAT", 3).y[0] == 254


# The file, the options, and its times or rate. The signal is Y in all.
MAKERS = {
    "weather year, under a line about the site": (
        '700001,"NORTH FIELD",XX,-9.0,55.3,-160.5,7\n'
        "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),GHI source,Dry-bulb (C),Wspd,Wdir\n"
        + lines("{t:%m/%d/%Y},{t:%H:%M},0,1,{y},{z:.1f},{k}"),
        {"column": "Dry-bulb (C)"},
        MINUTES,
    ),
    "buoy, with two commented rows": (
        "#YY  MM DD hh mm WDIR WSPD\n#yr  mo dy hr mn degT m/s\n" + lines("{t:%Y %m %d %H %M} {k:4} {y:.3f}"),
        {"column": "WSPD"},
        MINUTES,
    ),
    "climate network, after a station's number": (
        lines("53000 {t:%Y%m%d %H%M} -111.17 {y:7.3f} C 0"),
        {"column": 5},
        MINUTES,
    ),
    "radiation network, with the day of the year": (
        " Northfield\n 40.1 105.2 1650 m version 1\n" + lines("{t:%Y %j %m %d %H %M} {y:.3f} 0"),
        {"column": 7},
        MINUTES,
    ),
    "year, day and the zone's clock": ("Year,DOY,MST,DNI\n" + lines("{t:%Y,%j,%H%M},{y}"), {}, MINUTES),
    "intervals for times": (
        "# Columns:\n# 1. Period\n#\n# Period;GHI\n"
        + lines("{t:%Y-%m-%dT%H:%M:%S}.0/2022-01-01T00:00:00.0;{y}"),
        {"column": "GHI"},
        MINUTES,
    ),
    "geomagnetic observatory": (
        " Format      IAGA-2002   |\n Elevation   1682   |\n # A remark   |\n"
        "DATE       TIME         DOY     ABCH      ABCZ   |\n"
        + lines("{t:%Y-%m-%d %H:%M:%S}.000 {t:%j}  {y:8.3f} {z:8.2f}"),
        {"column": "ABCH"},
        MINUTES,
    ),
    "monthly station, with flags and a short row of units": (
        "Northfield\nEstimated data is marked with a * after the value.\n"
        "   yyyy  mm   tmax    rain\n              degC      mm\n"
        + lines("   {t:%Y  %m}  {y:.3f}  {z:.1f}", MONTHS).replace(" 10.327", " 10.327*")[:-1]
        + "  Provisional\n",
        {"column": "tmax"},
        MONTHS,
    ),
    "names with their units, over spaces": (
        "Time (s)  Load cell (N)\n--------  -------------\n" + lines("{t:.1f}  {y:.3f}", TENTHS),
        {"column": "Load cell (N)"},
        TENTHS,
    ),
    "accelerometer, under a hundred settings": (
        "".join(f"Setting {name}{k},{k}\n" for name in "xyz" for k in range(45))
        + "Measurement Frequency,100 Hz\n"
        + lines("{z:.3f},{y},0"),
        {"column": 2},
        100,
    ),
    "heart monitor, under its summary": (
        "Name,Sport,Date,Duration\nA,RUNNING,13-06-2021,00:02:00\nSample rate,Time,HR (bpm),Speed\n"
        + lines(",00:{t:%H:%M},{y},", MINUTES + pd.Timedelta("1h")),
        {},
        pd.to_timedelta(np.arange(120), "s"),
    ),
    "wristband, with its start as a date": (
        "2021-06-13 23:00:00,2021-06-13 23:00:00\n32.0,32.0\n" + lines("{z:.2f},{y}"),
        {"column": 2},
        32,
    ),
    "a rate for each channel": ("Sample rate:,10,10\n\nx,y\n" + lines("{z:.2f},{y}"), {"column": "y"}, 10),
    "a step for each sample": ("a.acq\n2 msec/sample\n1 channels\nECG\n" + lines("{y}"), {}, 500),
    "a counter in the first name": (
        "Sample #,Time,Sensor #1,Sensor #2\n" + lines("{k},{t},{z:.2f},{y}"),
        {"column": "Sensor #2"},
        MINUTES,
    ),
    "dashes for units": ("time,site,level\n-,,-\n" + lines("{t},North,{y}"), {}, MINUTES),
    "current meter, with month, day and year": (
        lines("{t:%m %d %Y %H %M %S} 00110000 {y:.3f}"),
        {"column": 8},
        MINUTES,
    ),
    "day, month and year": (lines("{t:%d %m %Y} {y:.3f}", DAYS), {}, DAYS),
    "AM and PM after a space": (lines("{t:%m/%d/%Y %I:%M %p} {y:.3f}"), {}, MINUTES),
    "durations": (pd.Series(Y, MINUTES - MINUTES[0], name="v").to_csv(), {}, MINUTES - MINUTES[0]),
    "motion capture, named in two rows": (
        "Frame#\tTime\tKnee\t\t\n\t\tX1\tY1\tZ1\n\n" + lines("{k}\t{t}\t{y}\t{z:.2f}\t0", TENTHS),
        {"column": "X1"},
        TENTHS,
    ),
    "a chart recorder's note": (
        "Interval=\t0.1 s\nChannelTitle=\tECG\n"
        + lines("{t}\t{y}", TENTHS).replace("\n5.1", "\t#* a note\n5.1"),
        {},
        TENTHS,
    ),
    "Markdown": ("| time | v |\n|---|---|\n" + lines("| {t} | {y} |", TENTHS), {}, TENTHS),
    "a logger that restarts": (
        "time,level\n" + lines("{t},{y}").replace("2021-06-14 00:00", "time,level\n2021-06-14 00:00"),
        {},
        MINUTES,
    ),
    "an airborne campaign": (
        "8, 1001\nA team\n1, 1\n2021, 06, 13, 2021, 07, 01\n0.1\n1\n-9999\nStart_UTC, O3\n"
        + lines("{t}, {y}", TENTHS),
        {},
        TENTHS,
    ),
    "a longer preamble than is looked at first": (
        "".join(f"Remark{k} on the site\n" for k in range(2500)) + "t,v\n" + lines("{t},{y}", TENTHS),
        {},
        TENTHS,
    ),
    "strong motion, wrapped": (
        "A record\nNPTS=  120, DT=   .0100 SEC\n"
        + "\n".join("  ".join(f"{y:.7E}" for y in Y[k : k + 7]) for k in range(0, 120, 7)),
        {},
        100,
    ),
    "JSON with a list for each": (
        json.dumps({"lat": 52.5, "hourly": {"time": list(map(str, MINUTES)), "t2m": list(Y)}}, indent=1),
        {},
        MINUTES,
    ),
    "JSON by dates": (pd.Series(Y, MINUTES).to_json(date_format="iso"), {}, MINUTES),
    "JSON of pairs": (json.dumps(np.column_stack([TENTHS, Y]).tolist()), {}, TENTHS),
    "JSON lines": (lines('{{"time": "{t}", "body": {{"v": "{y}"}}}}'), {}, MINUTES),
    "JSON with a rate": (json.dumps({"sampling_rate": 50, "data": list(Y)}), {}, 50),
    "JSON over a table": ('{"sample_rate": 50, "id": 3}\n' + lines("{y}"), {}, 50),
}


@pytest.mark.parametrize("name", MAKERS)
def test_other_makers(load, name):
    content, options, times = MAKERS[name]
    found = load(content, **options)
    np.testing.assert_array_equal(found.y, Y)
    assert (
        (found.t, found.fs) == (None, pytest.approx(times))
        if np.isscalar(times)
        else list(found.t) == list(times)
    )


def test_a_position_wins_over_a_name(load):
    content = "time,3,2,2021\n" + lines("{t},{y},{z},{k}")
    with pytest.warns(UserWarning, match="column 2 is a position; for the column named '2', give 3"):
        assert list(load(content, 2).y) == list(load(content, "2").y) == list(Y)
    assert load(content, "2021").y[5] == 5


@pytest.mark.parametrize(
    ("name", "words"),
    [
        (
            "labview_short_comma.lvm",
            ["names are from line 23", "data start at line 24", "rate is from line 21"],
        ),
        (
            "position_taken_as_name.epw",
            ["o line names the columns", "start at line 9", "(year, month, day, hour)"],
        ),
        ("rate_on_outer_group.h5", ["rate is from", "sampling rate"]),
    ],
)
def test_the_terminal_and_the_report_say_how_it_was_read(command, name, words):
    printed = command(
        "decompose", INSTRUMENTS / name, "--column", EXPECTED[name]["options"]["column"], "-o", "out"
    )
    for page in (printed.stdout, Path("out/report.html").read_text("utf-8")):
        assert [each for each in words if each not in page] == []


def test_skip_settles_a_header_of_numbers(load, command):
    content = "level\n250\n" + lines("{y}")
    with pytest.warns(UserWarning, match="line 2: 'level' lies far from the rest.*skip 2"):
        assert load(content).y.size == 121
    assert (list(load(content, skip=2).y), load(content, skip=2).doubts) == (list(Y), ())
    assert json.loads(command("decompose", "file", "--skip", 2, "--json").stdout)["n_samples"] == 120
    assert srmd.read(INSTRUMENTS / "numeric_header_codes.txt", 5, skip=0).y[0] == 9300


def test_skip_picks_one_of_two_tables(load):
    content = "t,a\n" + lines("{t},{z}", TENTHS) + "\nt,b\n" + lines("{t},{y}", TENTHS)
    with pytest.warns(UserWarning, match="another table, at lines 2 to 121.*skip"):
        assert load(content).name == "b"
    with pytest.raises(ValueError, match=r"(?s)'a' is no column's name.*another table.*skip N"):
        load(content, "a")
    assert (load(content, skip=0).name, load(content, skip=121).name) == ("a", "b")


@pytest.mark.parametrize("remark", ["Logger restarted", "0.25,ERR", "0.25,1,2", '"open'])
def test_a_refusal_that_skip_would_settle_names_it(load, command, remark):
    content = f"t,v\n0.1,10.2\n{remark}\n" + lines("{t},{y}", TENTHS)
    Path("file").write_text(content)
    assert re.search("line 3.*--skip", command("decompose", "file", code=2).stderr)
    assert list(load(content, skip=3).y) == list(Y)


@pytest.mark.parametrize(("skip", "words"), [(500, "120 lines"), (-1, "at least 0"), ("2", "whole number")])
def test_a_bad_skip(load, skip, words):
    with pytest.raises((ValueError, TypeError), match=words):
        load(lines("{y}"), skip=skip)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_closing_lines_far_below_the_first_rows(tmp_path, suffix):
    count = 300_000 if suffix == "csv" else 4000
    rows = [["t", "v"], *zip(range(count), np.resize(Y, count), strict=True), ["Mean", 10], ["The end", None]]
    frame, path = pd.DataFrame(rows), tmp_path / f"a.{suffix}"
    (frame.to_csv if suffix == "csv" else frame.to_excel)(path, header=False, index=False)
    found = srmd.read(path)
    np.testing.assert_array_equal(found.y, np.resize(Y, count))
    assert (f"the lines from {count + 2} on are no part of the table" in found.notes, found.doubts) == (
        True,
        (),
    )


def test_a_preamble_stays_text_in_the_report(command):
    Path("a.csv").write_text("Sample rate (<b>): 5\nfs = 10\x1b[2J\n<script>,=1+1\n" + lines("{z:.2f} M,{y}"))
    printed = command("decompose", "a.csv", "--column", 1, "-o", "out").output
    page = Path("out/report.html").read_text("utf-8")
    assert ("\x1b" in printed, "&lt;script&gt;" in page, "<b>" in page.partition("<script")[0]) == (
        False,
        True,
        False,
    )


def test_skip_is_for_text_and_sheets(tmp_path):
    with pytest.raises(ValueError, match="skip is for lines of text"):
        srmd.read(INSTRUMENTS / "matlab_v4.mat", skip=1)
    rows = [["Site", "North"], [7, 250], *zip(TENTHS, Y, strict=True), ["Total", Y.sum()], ["A remark", None]]
    pd.DataFrame(rows).to_excel(tmp_path / "a.xlsx", header=False, index=False)
    found = srmd.read(tmp_path / "a.xlsx", skip=2)
    assert (list(found.t), list(found.y), found.doubts) == (list(TENTHS), list(Y), ())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("# bad_flag = -9.990e-29\n" + lines("{z:.3e}") + "-9.990e-29\n", "as line 1 says"),
        ("# fs = 100\n# fs = 250\n" + lines("{y}"), "line 2 .* gives 250 Hz"),
        ("time,v\n" + lines("day {k} at noon,{y}"), "in 'time' are not understood"),
        (lines("{t},{y}", np.roll(TENTHS, 60)), "line 61: .* turn back"),
        ("10\n" + lines("{y:.2f}"), "line 1 is written unlike the rest"),
        ("level\nabout 10.0\n" + lines("{y}"), "line 2 looks like data"),
        (lines("{y}") + "120\n", "line 121: .* far from the rest"),
    ],
    ids=[
        "stated code",
        "two rates",
        "unread times",
        "two records",
        "count above",
        "bad first value",
        "count below",
    ],
)
def test_what_no_rule_can_tell_is_a_warning(load, content, words):
    with pytest.warns(UserWarning, match=words):
        load(content)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("<?xml version='1.0'?>\n" + lines("<v>{y}</v>"), "XML"),
        ('{"v": [\n' + lines("{y},"), "JSON, but damaged"),
    ],
    ids=["XML", "JSON"],
)
def test_another_format_is_named(load, content, words):
    with pytest.raises(ValueError, match=words):
        load(content)


def folded(leads, width, mark=",", values=Y):
    """A row for each of the `leads`, with so many values."""
    rows = np.resize(values, (len(leads), width))
    return "".join(
        mark.join([str(lead), *map(str, row)]) + "\n" for lead, row in zip(leads, rows, strict=True)
    )


YEARS = range(1990, 2000)
SEASONS = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]
WITH_MEANS = np.column_stack([Y.reshape(10, 12), Y.reshape(10, 12).mean(axis=1).round(2)])
HOURS = pd.date_range("2021-06-13", periods=120, freq="h")
FOLDED = {
    "years, with no names": (folded(YEARS, 12), MONTHS),
    "years, with their means": (folded(YEARS, 13, " ", WITH_MEANS), MONTHS),
    "years by seasons": (",".join(["Year", *SEASONS]) + "\n" + folded(YEARS, 12), MONTHS),
    "years by pairs of months": (
        " ".join(["YEAR", *(name[:2] for name in SEASONS)]) + "\n" + folded(YEARS, 12, " "),
        MONTHS,
    ),
    "days, with no names": (folded(DAYS[:5].date, 24), HOURS),
    "days in parts": (
        "year,month,day,"
        + ",".join(f"H{k}" for k in range(24))
        + "\n"
        + folded(DAYS[:5].strftime("%Y,%m,%d"), 24),
        HOURS,
    ),
    "months by days": (
        "Year,Month,"
        + ",".join(f"D{k}" for k in range(1, 32))
        + "".join(
            f"\n1990,{month}," + ",".join([*map(str, days), "", "", ""][:31])
            for month, days in enumerate(np.split(Y, [31, 59, 90]), 1)
        ),
        pd.date_range("1990", periods=120),
    ),
    "a season after its year": (
        "yr,period,v\n"
        + "".join(f"{t.year},{SEASONS[t.month - 1]},{y}\n" for t, y in zip(MONTHS, Y, strict=True)),
        MONTHS,
    ),
}


@pytest.mark.parametrize("name", FOLDED)
def test_time_may_run_along_the_rows_too(load, name):
    content, times = FOLDED[name]
    found = load(content)
    assert (list(found.t), list(found.y)) == (list(times), list(Y))


def test_a_code_under_the_table_marks_gaps_and_is_no_row(load):
    content = "1990 1999\n" + folded(YEARS, 12, " ", [*Y[:-2] - 15, -9, -9]) + " -9\n An index\n"
    assert list(np.flatnonzero(np.isnan(load(content).y))) == [118, 119]
    assert list(load(content, 2).t) == list(YEARS)


def test_channels_that_are_numbered_like_hours_stay_channels(load):
    content = "time," + ",".join(map(str, range(1, 25))) + "\n" + folded(MINUTES, 24)
    with pytest.raises(ValueError, match="several columns could be the signal"):
        load(content)


def test_a_folded_table_keeps_its_stations(load):
    header = "site,year," + ",".join(MONTHS[:12].strftime("%b")) + "\n"
    content = header + "".join(
        folded([f"{site},{y}" for y in YEARS], 12, ",", k * Y) for k, site in enumerate("AB")
    )
    with pytest.raises(ValueError, match="group 'site=A'"):
        load(content)
    found = load(content, group="site=B")
    assert (list(found.t), list(found.y)) == (list(MONTHS), list(Y))


@pytest.mark.parametrize("count", [2, 40])
@pytest.mark.parametrize(
    ("form", "times"),
    [
        ("{}", np.arange(1901, 2021)),
        ("{}", np.arange(1901, 2021)[::-1]),
        ("Y{}", np.arange(1901, 2021)),
        ("{0} [YR{0}]", np.arange(1901, 2021)),
        ("{:%Y-%m-%d}", MONTHS),
        ("{:%m/%d/%y}", DAYS),
        ("{:%YM%m}", MONTHS),
    ],
)
def test_a_row_for_each_signal_and_a_column_for_each_time(load, form, times, count):
    rows = [folded([f"{k + 4},Land {chr(65 + k % 26)}{k},t"], 120, ",", Y + k) for k in range(count)]
    content = ",".join(["code", "land", "unit", *map(form.format, times)]) + "\n" + "".join(rows)
    with pytest.raises(ValueError, match="group 'code=4'"):
        load(content)
    found = load(content, group="code=5")
    assert (list(found.t), list(found.y), found.doubts) == (list(times), list(Y + 1), ())
    for column in (9, form.format(times[5])):  # One time of all the lands is no signal.
        with pytest.raises(ValueError, match="is no column's name"):
            load(content, column)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_years_across_may_be_mostly_empty(tmp_path, suffix):
    values = np.full((30, 70), np.nan)
    values[[2, 3, 11, 20, 24], 60:] = Y[:50].reshape(5, 10)
    frame, path = pd.DataFrame(values, columns=map(str, range(1950, 2020))), tmp_path / f"a.{suffix}"
    frame.insert(0, "land", [f"Land {chr(65 + k)}" for k in range(30)])
    getattr(frame, f"to_{suffix.replace('xlsx', 'excel')}")(path, index=False)
    for k in (2, 24):
        found = srmd.read(path, group=f"land={frame['land'][k]}")
        np.testing.assert_array_equal([found.t, found.y], [range(1950, 2020), values[k]])


def test_a_few_rows_keep_their_times_though_one_ends_in_gaps(load):
    found = load(
        "land," + ",".join(map(str, range(1990, 2002))) + "\nA," + "1.5," * 10 + ",\nB" + ",2" * 12, "A"
    )
    np.testing.assert_array_equal([found.t, found.y], [range(1990, 2002), [1.5] * 10 + [np.nan] * 2])


def test_the_last_year_may_be_unfinished(load):
    found = load(folded(YEARS, 12, " ") + "2000 10.5 10.6\n", time=1)
    np.testing.assert_array_equal(found.y, [*Y, 10.5, 10.6, *[np.nan] * 10])


def test_json_pairs_may_have_the_time_last(load):
    series = [{"points": [[y, 1_700_000_000 + k + 60 * n] for n, y in enumerate(Y)]} for k in range(9)]
    assert load(json.dumps(series), "(3).points.column 1").t[1] == 1_700_000_062


def test_rows_that_only_two_labels_tell_apart(load):
    labels = [f"{land},{crop}" for land in ("Aland", "Bland") for crop in ("oats", "rye")]
    content = "land,crop," + ",".join(map(str, range(1991, 2021))) + "\n" + folded(labels, 30)
    for group in (None, "land=Bland"):
        with pytest.raises(ValueError, match="group 'row=Aland, oats'"):
            load(content, group=group)
    assert list(load(content, group="row=Bland, rye").y) == list(Y[90:])


def test_years_across_rows_of_days_are_a_signal_each(load):
    content = "day," + ",".join(map(str, range(2010, 2022))) + "\n" + folded(range(1, 11), 12)
    found = load(content, "2011")
    assert (list(found.t), list(found.y)) == (list(range(1, 11)), list(Y[1::12]))


@pytest.mark.parametrize("count", [1, 3, 500, 5000])
@pytest.mark.parametrize("padding", ["0:00:00", "0:00:00\t\t", "00:00", "1:59:00\t\t"])
def test_rows_that_only_fill_out_a_table_are_no_data(load, padding, count):
    times = MINUTES + pd.Timedelta("1h")
    rows = f"{padding}\n" * (count + padding.startswith("1"))
    found = load("Time\tA1\tA2\n" + lines("{t:%H:%M:%S}\t{z:.3f}\t{y}", times) + rows, "A2")
    assert (list(found.y), span(found), found.doubts) == (list(Y), 119 * 60, ())


@pytest.mark.parametrize("limit", ["<0.5", "< 0.5", ">12", "≤.5", "<=1e-3", "<0.5 U"])
@pytest.mark.parametrize("step", [2, 50])
def test_limits_are_gaps(load, limit, step):
    is_limit = np.arange(120) % step == 0
    cells = np.where(is_limit, limit, Y.astype(str))
    content = "t,v\n" + "".join(f"{t},{cell}\n" for t, cell in zip(TENTHS, cells, strict=True))
    with pytest.warns(UserWarning, match=f"line 2: limits .* in 'v' became gaps, {is_limit.sum()} in all"):
        np.testing.assert_array_equal(load(content).y, np.where(is_limit, np.nan, Y))
    assert load(content, missing=limit).doubts == ()


def test_faults_in_another_groups_rows_do_not_matter(load):
    content = "t,band,v\n" + lines("{t},V,{y}\n{t},B,{z:.2f}", TENTHS)
    content = content.replace("B,0.54", "B,<3").replace("B,-0.42", "B,cloud")
    found = load(content, group="band=V")
    assert (list(found.y), found.doubts) == (list(Y), ())
    with pytest.raises(ValueError, match="line 7: 'cloud'"):
        load(content, group="band=B")


@pytest.mark.parametrize("count", [3, 9, 200])
@pytest.mark.parametrize("form", ["pairs", "records", "lists"])
def test_json_with_many_series_gives_each_its_own_times(load, form, count):
    def series(k):
        t, y = (TENTHS + k).tolist(), (Y + k).tolist()
        pairs = list(zip(t, y, strict=True))
        return {
            "pairs": {"values": pairs},
            "records": {"values": [{"time": a, "v": b} for a, b in pairs]},
            "lists": {"values": {"time": t, "v": y}},
        }[form] | {"labels": {"host": f"node{k}"}}

    content = json.dumps({"result": [series(k) for k in range(count)]})
    found = load(content, "result(3).values." + ("column 2" if form == "pairs" else "v"))
    assert (list(found.t), list(found.y)) == (list(TENTHS + 2), list(Y + 2))


def test_json_records_with_a_time_are_samples_whatever_else_they_hold(load):
    records = [{"time": t, "v": y, "spectrum": [y] * 200} for t, y in zip(TENTHS, Y, strict=True)]
    assert list(load(json.dumps(records), "spectrum.column 3").y) == list(Y)


@pytest.mark.parametrize(
    "first", ["-1.00000E-06,+0.0E+00", "-1.0E-06,+201.005E-06", "-1.00000e-06,0.00000e+00", "-1E-06,0"]
)
def test_an_oscilloscopes_notation_is_no_cause_for_doubt(load, first):
    rows = [f"{k:+.2f}E-09,{201.005 * round(2 * np.sin(k / 3)):+.5f}E-06" for k in range(-999, -700)]
    found = load("\n".join(["x-axis,1", "second,Volt", first, *rows]))
    assert (found.y.size, found.doubts) == (300, ())


def wrapped(seed):
    """A clean table with its values and times, and what instruments write around one."""
    rng = np.random.default_rng(seed)
    mark, size, width = (
        rng.choice([",", ";", "\t", "  "]),
        rng.choice([40, 150, 2100], p=[0.5, 0.47, 0.03]),
        rng.integers(1, 4),
    )
    values = (rng.normal(0, 30) + np.sin(np.outer(np.arange(1, size + 1), 0.2 + rng.random(width)))).round(3)
    t = [None, np.arange(size) / 8, pd.date_range("2021-06-13", periods=size, freq="h")][rng.integers(3)]
    cells = [[f"{value:.3f}" for value in row] for row in values]
    names = ["level", "flow", "wind"][:width]
    if t is not None:
        cells, names = (
            [[str(a).replace(" ", "T"), *b] for a, b in zip(t, cells, strict=True)],
            ["time", *names],
        )

    def words(most=6):
        return list(
            rng.choice(
                ["Site", "north", "logger", "ID", "Gain", "of", "data", "v2", "m"], rng.integers(1, most)
            )
        )

    def numbers(count):
        return [f"{rng.normal(0, 10.0 ** rng.integers(4)):.{rng.integers(3)}f}" for _ in range(count)]

    def side_table():
        count = rng.integers(2, 6)
        return ["", mark.join(f"side{k}" for k in range(count))] + [
            mark.join(numbers(count)) for _ in range(rng.integers(1, 12))
        ]

    pieces = [
        lambda: [" ".join(words())],
        lambda: [mark.join(words())],
        lambda: [""],
        lambda: [rng.choice(["[Data]", "*END*", "-" * 20, "2021-06-13", "2021-06-13 10:00:00"])],
        lambda: [rng.choice(["# ", "% ", "; ", "* ", "// "]) + " ".join(words() + numbers(rng.integers(3)))],
        lambda: [f"Key{chr(97 + k % 26)}{k}{mark}{numbers(1)[0]}" for k in range(rng.integers(1, 60))],
        lambda: [f"{name} = {', '.join(words())} ({k}=low, {k + 1}=high)" for k, name in enumerate(names)],
        lambda: [mark.join(numbers(rng.integers(1, 6)))],
        lambda: [mark.join(["Total", *numbers(len(names) - 1)])],
        side_table,
    ]
    above, below = (
        [line for k in rng.integers(len(pieces), size=rng.integers(5)) for line in pieces[k]()] for _ in "ab"
    )
    header = [[], [mark.join(names)], ["# " + mark.join(names)]][rng.integers(3)]
    column = int(rng.integers(width))
    table = [*header, *map(mark.join, cells)]
    return "\n".join([*above, *table, *below]) + "\n", column + 1 + (t is not None), values[:, column], t


def outcome(path, seed):
    content, position, y, t = wrapped(seed)
    path.write_text(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            found = srmd.read(path, position)
    except ValueError as error:
        return "refused" if re.search(r"lines? \S*\d|decimal", str(error)) else f"unclear: {error}"
    if np.array_equal(found.y, y) and (found.t is None if t is None else np.array_equal(found.t, t)):
        return "right"
    return "warned" if any(re.search(r"lines? \d", doubt) for doubt in found.doubts) else "silent"


@pytest.mark.parametrize("block", [text._BLOCK, 4000])
def test_a_wrapped_table_is_never_misread_in_silence(tmp_path, monkeypatch, block):
    monkeypatch.setattr(text, "_BLOCK", block)
    found = {seed: outcome(tmp_path / "file", [block, seed]) for seed in range(300)}
    assert {seed: each for seed, each in found.items() if each not in ("right", "refused", "warned")} == {}
    assert list(found.values()).count("right") > 0.85 * len(found)


def test_scraps_of_text_give_a_result_or_a_refusal(tmp_path):
    """Scraps are repeated, as that makes tables of them, and makes a pattern that backtracks hang."""
    scraps = [*'\n\n\n,,;\t  "#%-.:/|*=({[', "1", "20", "3.5", "1e400", "NaN", "t", "time", "fs=", "Jan", "é"]
    scraps += ["2021-06-13", "10:00", "20210613", "name 1 = ", " samples", "\r", "9" * 30]
    rng, read = np.random.default_rng(0), 0
    for number in range(400):
        parts = ["".join(rng.choice(scraps, rng.integers(1, 7))) for _ in range(rng.integers(1, 6))]
        content = "".join((part + "\n" * rng.integers(2)) * rng.choice([1, 1, 12, 300]) for part in parts)
        (tmp_path / "file").write_text(content, "utf-8")
        try:
            read += (
                srmd.read(
                    tmp_path / "file", [None, 1, 2][number % 3], skip=[None, None, 1][number % 5 % 3]
                ).y.size
                > 0
            )
        except ValueError as error:
            assert "cannot be read as" not in str(error), content[:300]  # which would be our fault
    assert read > 20
