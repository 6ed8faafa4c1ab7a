"""Files as loggers, oscilloscopes, spreadsheets and portals export them. Those in exports/ are made up."""

import bz2
import gzip
import io
import json
import lzma
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import edfio
import h5py
import netCDF4
import nptdms
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import srmd

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EXPORTS = Path(__file__).parent / "exports"
Y = np.sin(np.arange(96) / 3).round(4)
HOURS = pd.date_range("2021-06-01", periods=96, freq="h")
MONTHS = pd.date_range("1949-01-01", periods=96, freq="MS")


def dates(start, step, count=200, **more):
    return pd.date_range(start, periods=count, freq=step, **more)


@pytest.fixture
def load(tmp_path):
    def load(content, *arguments, **options):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        return srmd.read(tmp_path / "file", *arguments, **options)

    return load


def table(header, times, values=Y):
    return header + "\n" + "".join(f"{t},{y}\n" for t, y in zip(times, values, strict=True))


# The options, then the times or the rate, the first value, and the gaps.
RIGHT = {
    "column_dollar_price.csv": ({"column": "Close/Last"}, dates("2020", "B")[::-1], 104.73, 0),
    "compact_date_and_clock.csv": ({}, dates("2021-06", "h"), 14.9, 0),
    "date_Jan-10.csv": ({}, dates("2010", "MS", 144), 315.13, 0),
    "date_Jan-49.csv": ({}, dates("1949", "MS", 144), 315.13, 0),
    "date_century_split.csv": ({}, dates("1962", "MS", 144) + pd.Timedelta(days=14), 315.13, 0),
    "date_mm_ss.csv": ({"clock": "mm:ss"}, pd.to_timedelta(np.arange(200), "s"), 0.004, 0),
    "date_yyyymm.csv": ({}, dates("1949", "MS", 144), 315.13, 0),
    "date_yyyymmddhh.csv": ({}, dates("2021-06", "h"), 14.9, 0),
    "dot_for_missing.csv": ({}, dates("2020", "B"), 99.86, 5),
    "gzip.csv.gz": ({}, np.arange(200) / 100, 0.0038, 0),
    "labview_no_x.lvm": ({}, (1000, 200), 0.003772, 0),
    "mp3_16kHz.mp3": ({}, (16_000, 8000), -0.004, 0),
    "names_toa5.dat": ({"column": "AirTC_Avg"}, dates("2021-06", "h"), 14.9, 1),
    "names_units_row.csv": ({"column": "pressure"}, np.arange(200) / 100, 0.004, 0),
    "names_yfinance.csv": ({"column": "Close"}, dates("2020", "B"), 99.86, 0),
    "netcdf4_fill_scale.nc": ({}, dates("2021", "h"), 14.9, 3),
    "npz.npz": ({}, np.arange(200) / 100, 0.00377, 0),
    "repeated_counter.txt": ({}, (250, 1000), -1.05, 0),
    "repeated_date_hour.csv": ({"column": "Load"}, dates("2021-06", "h"), 14.9, 0),
    "repeated_time_before_date.csv": ({}, dates("2021-06", "h"), 14.9, 0),
    "repeated_whole_seconds.csv": ({}, dates("2021-06", "100ms", 300), 0.01, 0),
    "repeated_year.csv": ({"column": "Value"}, dates("1949", "MS", 144), 315.13, 0),
    "repeated_year_monthname.csv": ({}, dates("1949", "MS", 144), 315.13, 0),
    "sentinel_99.csv": ({}, dates("1949", "MS", 144), 315.13, 5),
    "sentinel_9999.csv": ({}, dates("2021-06", "h"), 14.9, 3),
    "sentinel_minus1.csv": ({"column": 5, "missing": -1}, dates("2000", "D", 400), 99, 113),
    "single_row.csv": ({}, (None, 200), 0.004, 0),
    "struct_alone.mat": ({}, (100, 200), 0.00377, 0),
    "struct_beside_array.mat": ({"column": "rec.y"}, (100, 200), 0.00377, 0),
    "tektronix_side_header.csv": ({}, np.arange(-100, 100) / 1e6, 0.00377, 0),
    "thousands_dot.csv": ({"decimal": ","}, dates("2020", "B"), 999, 0),
    "trailing_separator_rows.csv": ({}, dates("2019", "D", 100), 19.95, 0),
    "units_epoch_ms.csv": ({}, 1.6e12 + 10 * np.arange(200), 0.004, 0),
    "units_quarters.csv": ({}, dates("1990", "QS", 80), 100.1, 0),
    "units_rigol_increment.csv": ({"column": "CH1"}, (1e6, 200), 0.00377, 0),
    "units_time_ms.csv": ({}, 10.0 * np.arange(200), 0.004, 0),
    "wide_year_by_month.csv": ({}, dates("1949", "MS", 144), 315.13, 0),
    "year_month_day.csv": ({}, dates("2019", "D", 800), 19.95, 0),
    "zone_abbreviation.csv": ({}, dates("2021-11-03", "h", tz="America/New_York"), 0.067, 0),
}


@pytest.mark.parametrize("name", RIGHT)
def test_each_export(name):
    options, times, first, gaps = RIGHT[name]
    found = srmd.read(EXPORTS / name, **options)
    if isinstance(times, tuple):
        assert (found.t, found.fs, found.y.size) == (None, *times)
    else:
        assert list(found.t) == list(times)
    assert (found.y[0], np.isnan(found.y).sum()) == (pytest.approx(first, abs=5e-4), gaps)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("column_dollar_price.csv", "'Close/Last'.*'Volume'"),
        ("struct_beside_array.mat", "'rec.y'"),
        ("repeated_two_stations.csv", "--group 'station=A'"),
        ("thousands_dot.csv", "--decimal"),
    ],
)
def test_what_could_be_read_in_two_ways_is_asked(command, name, words):
    assert re.search(words, command("decompose", EXPORTS / name, code=2).stderr)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("date_mm_ss.csv", "--clock mm:ss"),
        ("sentinel_minus1.csv", "--missing=-1"),
        ("sentinel_9999.csv", "3 values of -9999"),
        ("date_Jan-49.csv", "1949 to 1960"),
    ],
)
def test_a_guess_is_announced(command, name, words):
    assert words in command("decompose", EXPORTS / name, "-o", "out").output
    assert words in Path("out/report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["units_time_ms.csv", "units_epoch_ms.csv"])
def test_frequencies_stay_in_the_columns_unit_with_hertz_beside_them(command, name):
    result = command("decompose", EXPORTS / name, "--json")
    mode = json.loads(result.stdout)["modes"][0]
    assert (mode["frequency"], mode["frequency_hz"]) == pytest.approx((0.005, 5), rel=0.01)
    assert re.search(r"\b(5\.00|4\.99)\d* ± \S+ Hz", result.stderr)


def test_groups_are_taken_one_or_each(command):
    path = EXPORTS / "repeated_two_stations.csv"
    frame, each = (
        pd.read_csv(path),
        json.loads(command("decompose", path, "--group=station", "--json").stdout),
    )
    assert [signal["column"] for signal in each["signals"]] == ["level (station A)", "level (station B)"]
    np.testing.assert_array_equal(
        srmd.read(path, group="station=B").y, frame.query("station == 'B'")["level"]
    )
    assert srmd.read(path, group="none").y.size == len(frame)


@pytest.mark.parametrize(
    ("header", "pattern", "times"),
    [
        ("date,v", "%b %Y", MONTHS),
        ("date,v", "%y-%b", MONTHS),
        ("date,v", "%m/%Y", MONTHS),
        ("date,v", "%YM%m", MONTHS),
        ("date,v", "%Y.%m", MONTHS),
        ("date,v", "%d-%b-%y", MONTHS),
        ("date,v", '"%A, %B %d, %Y"', MONTHS),
        ("date,v", "%y%m%d", dates("2021-06-01", "D", 96)),
        ("date,v", "%Y%j", dates("2020-12-01", "D", 96)),
        ("date,v", "%Y年%m月%d日", dates("2020-12-01", "D", 96)),
        ("week,v", "%G-W%V", dates("2020-01-06", "7D", 96)),
        ("date,v", "%m/%d/%y %I:%M:%S %p", HOURS + pd.Timedelta(days=27)),
        ("date,v", "%d.%m.%Y %H:%M", HOURS + pd.Timedelta(days=11)),
        ("date,v", "%Y%m%dT%H%M%S", HOURS),
        ("date,v", "%Y%m%d%H%M", HOURS),
        ("date,v", "%a %b %d %H:%M:%S %Y", HOURS),
        ("date,v", "%a %b %d %H:%M:%S %Z %Y", dates("2021-11-05", "h", 96, tz="America/New_York")),
        ("date,v", "%a %b %d %H:%M:%S %z %Y", dates("2021-10-30", "h", 96, tz="Europe/Berlin")),
        ("date,v", "%a %d %b %Y %I:%M:%S %p %Z", dates("2021-11-05", "h", 96, tz="America/Denver")),
        (
            "date,v",
            "%a %b %d %Y %H:%M:%S GMT%z (Japan Standard Time)",
            dates("2021", "h", 96, tz="Asia/Tokyo"),
        ),
        ("date,v", "%d/%b/%Y:%H:%M:%S %z", dates("2021-10-30", "h", 96, tz="Europe/Berlin")),
        ("date,v", "%Y%m%dT%H%M%S%z", dates("2021-10-30", "h", 96, tz="Europe/Berlin")),
        ("date,v", "%d%b%Y:%H:%M:%S", HOURS),
        ("date,v", '"%b %d, %Y, %I:%M:%S\u202f%p"', HOURS),
        ("Date,Time,v", "%Y-%m-%d,%I:%M\xa0%p", HOURS),
        ("date,v", "%H:%M:%S %d/%m/%Y", HOURS + pd.Timedelta(days=11)),
        ("date,v", '"%B %d, %Y at %I %p"', HOURS),
        ("date,v", "%d %B %Y %Hh%M", HOURS),
        ("date,v", "%d/%m/%Y %H:%M", dates("1659-01-11", "h", 96, unit="s")),
        ("date,v", "%d. März %Y %H:%M", dates("2021-03-01", "h", 96)),
        ("date,v", "%Y/%m/%d %H:%M:%S.%f", dates("2020", "7ms", 96)),
        ("date,v", "%Y-%m-%d %H:%M %Z", dates("2021-03-27", "h", 96, tz="Europe/Berlin")),
        ("date,v", "%Y-%m-%d %H:%M Europe/Berlin", dates("2021-10-30", "h", 96, tz="Europe/Berlin")),
        ("date,v", "%d %b %Y %H:%M:%S %z", dates("2021-10-30", "h", 96, tz="Europe/London")),
        ("#YY,MM,DD,hh,mm,v", "%Y,%m,%d,%H,%M", dates("2021-06", "10min", 96)),
        ("Day,Month,Year,v", "%d,%b,%y", dates("2020-12-01", "D", 96)),
        ("YEAR,DOY,HR,v", "%Y,%j,%H", HOURS),
        ("Date,Time,v", "%Y-%m-%d,%H%M", dates("2021-06", "30min", 96)),
        ("Date,Site,Time,v", "%Y-%m-%d,North,%I:%M %p", HOURS),
        ("", "%Y,%m,%d,%H", HOURS),
    ],
)
def test_other_ways_to_write_a_time(load, header, pattern, times):
    found = load(table(header, times.strftime(pattern)))
    assert list(found.t) == list(times)
    np.testing.assert_array_equal(found.y, Y)


def test_a_morning_in_small_letters(load):
    times = dates("2021-06-13 10:30", "D", 96) - pd.to_timedelta(np.arange(96) % 11, "h")
    assert list(load(table("date,v", times.strftime("%Y/%m/%d %I:%M am"))).t) == list(times)


@pytest.mark.parametrize("pattern", ["%d/%m/%Y %H:%M", "%a %d.%m.%Y", "%H:%M %d-%m-%Y"])
def test_day_and_month_are_never_guessed(load, pattern):
    text = table("date,v", MONTHS.strftime(pattern))
    with pytest.raises(ValueError, match="ambiguous; give date_order dmy or date_order mdy"):
        load(text)
    assert list(load(text, date_order="dmy").t) == list(MONTHS)


@pytest.mark.parametrize("cell", ["10:15", "Jun 2021 x", "31 Jun 2021 10:00"])
def test_no_part_of_a_date_is_made_up(load, cell):
    cells = list(HOURS.strftime("%d %b %Y %H:%M"))
    with pytest.raises(ValueError, match="line 52"):
        load(table("date,v", [*cells[:50], cell, *cells[51:]]))


@pytest.mark.parametrize("suffix", ["csv", "json", "parquet", "npz"])
def test_nanoseconds_since_1970_are_not_rounded(tmp_path, suffix):
    frame, path = (
        pd.DataFrame({"time": 1_700_000_000_000_000_001 + 100 * np.arange(96), "v": Y}),
        tmp_path / f"a.{suffix}",
    )
    {
        "csv": lambda: frame.to_csv(path, index=False),
        "json": lambda: frame.to_json(path, orient="records"),
        "parquet": lambda: frame.to_parquet(path),
        "npz": lambda: np.savez(path, **frame),
    }[suffix]()
    found = srmd.read(path)
    assert (found.t.tolist(), found.time_unit, found.doubts) == (frame["time"].tolist(), "ns", ())


def test_the_command_keeps_whole_nanoseconds(command):
    t = 1_700_000_000_000_000_001 + 100 * np.arange(106)
    Path("a.csv").write_text(table("time,v", t[:96]))
    printed = command("decompose", "a.csv", "-o", "out", "--forecast", "1us", "--resample", "100", "--json")
    assert json.loads(printed.stdout)["modes"][0]["frequency_hz"] == pytest.approx(
        1e7 / (6 * np.pi), rel=1e-4
    )
    for name, times in {"modes": t[:96], "resampled": t[:96], "forecast": t[96:]}.items():
        assert pd.read_csv(f"out/{name}.csv")["time"].tolist() == times.tolist()


def test_error_bars_are_converted_to_the_signals_unit(load):
    rows = [f"{y},50" for y in Y]
    np.testing.assert_allclose(load(table("t,mag (mag),mag_err (mmag)", range(96), rows)).errors, 0.05)
    with pytest.warns(UserWarning, match="is in %, but .* is in Jy, so that column was not used"):
        assert load(table("t,flux (Jy),flux_err (%)", range(96), rows)).errors is None


@pytest.mark.parametrize("form", ["Q{q} {y}", "{y}-Q{q}", "{q}Q{short}", "{y},{q}", "{y},Q{q}"])
def test_quarters(load, form):
    times = dates("1985", "QS", 96)
    cells = [form.format(q=t.quarter, y=t.year, short=t.strftime("%y")) for t in times]
    assert list(load(table("Year,Quarter,v" if "," in form else "period,v", cells)).t) == list(times)


@pytest.mark.parametrize(
    ("line", "rate"),
    [
        ("# fs = 2.5 kHz", 2500),
        ("Sampling Frequency (Hz): 512", 512),
        ("Sample Interval,20 ms", 50),
        ("Sample rate: 44,100 Hz", 44_100),
        ("# Logging interval: 10 min", 1 / 600),
        ("# Heart rate 60", None),
    ],
)
def test_a_rate_in_the_header(load, line, rate):
    assert load(f"{line}\nv\n" + "\n".join(map(str, Y))).fs == pytest.approx(rate)


@pytest.mark.parametrize(
    ("name", "unit"), [("t [µs]", "us"), ("time_s", "s"), ("Time/ms", "ms"), ("elapsedMin", "min"), ("x", "")]
)
def test_a_unit_in_the_name(load, name, unit):
    assert load(table(f"{name},v", np.arange(96) / 2)).time_unit == unit


@pytest.mark.parametrize(
    ("cell", "value"),
    [('"$1,234.50"', 1234.5), ("12.5%", 12.5), ("(3.25)", -3.25), ("-€2.5", -2.5), ("1D2", 100)],
)
def test_signs_around_a_number(load, cell, value):
    assert load(table("t,v", range(96), [*Y[:-1], cell])).y[-1] == value


def test_missing_values_of_the_users_own(load):
    text = table("t,v", range(96), ["ERR", 50, 50, -9999, *Y[4:]])
    with pytest.raises(ValueError, match=r"line 2: 'ERR'.*missing"):
        load(text)
    with pytest.warns(UserWarning, match="2 values of 50"):
        assert np.isnan(load(text, missing="ERR").y).sum() == 2
    assert np.isnan(load(text, missing=["ERR", 50]).y).sum() == 4
    assert load(text, missing=["ERR", "none"]).y[3] == -9999


def test_a_temperature_named_t_is_no_time(load):
    assert load(table("x,T (degC)", np.arange(96) / 4)).name == "T (degC)"


def test_repeats_that_nothing_explains_are_asked_about(load):
    text = table("time,v", np.tile(np.arange(32) / 10, 3))
    with pytest.raises(ValueError, match="64 of the 96 times"):
        load(text)
    assert (load(text, time="time").t.size, load(text, fs=10).fs) == (96, 10)


def test_the_rate_overrides_a_guessed_time_however_faulty(load):
    found = load(table("date,v", MONTHS.strftime("%d/%m/%Y")), fs=12)
    assert (found.t, found.fs, found.name) == (None, 12, "v")


def test_days_by_hours(load):
    rows = [
        f"{day:%Y-%m-%d}," + ",".join(map(str, row))
        for day, row in zip(HOURS[::24], Y.reshape(4, 24), strict=True)
    ]
    found = load("\n".join(["date," + ",".join(f"{hour:02}:00" for hour in range(24)), *rows]))
    assert (list(found.t), list(found.y)) == (list(HOURS), list(Y))


def test_a_sensor_that_starts_late_is_a_candidate(load):
    rows = (f"{n},{n % 7},{n % 5 if n > 2500 else ''}\n" for n in range(3000))
    with pytest.raises(ValueError, match="several columns"):
        load("t,a,b\n" + "".join(rows))


def test_line_breaks_within_quotes_and_a_footer(load):
    rows = [f'{n},{y},"{f"two{chr(10)}lines" * (n % 9 == 0)}"' for n, y in enumerate(Y)]
    np.testing.assert_array_equal(load("\r".join(["t,v,remark", *rows, "Source: a pier"])).y, Y)
    with pytest.raises(ValueError, match=r"line 5.*quote"):
        load("\n".join(["t,v,remark", *(f"{n},{y}," + '"' * (n == 3) for n, y in enumerate(Y))]))


def test_nanoseconds_over_more_than_292_years():
    t = pd.date_range("1700", periods=400, freq="YS").as_unit("ns")
    result = srmd.decompose(np.sin(np.arange(400) * 2 * np.pi / 11), t)
    assert 1 / result.frequencies[0] == pytest.approx(11 * 365.2425 * 86400, rel=1e-3)


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"a/b.csv": data})]
)
def test_compressed_files(load, pack):
    np.testing.assert_array_equal(load(pack(table("t,v", range(96)).encode())).y, Y)


def test_a_zip_of_several_files(load):
    content = zipped({"a.csv": table("t,a", range(96)), "b.csv": table("t,b", range(96)), "README": "x"})
    with pytest.raises(ValueError, match=r"sheet: 'a.csv', 'b.csv'$"):
        load(content)
    assert load(content, sheet="b.csv").name == "b"


@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_a_pipe_is_read_whole(tmp_path, name):
    arguments = [sys.executable, "-m", "srmd", "decompose", name, "--json"]
    printed = subprocess.check_output(arguments, input=(EXPORTS / "pipe.csv").read_bytes(), cwd=tmp_path)
    assert json.loads(printed)["n_samples"] == 1500
    assert (tmp_path / "stdin_modes" / "sources.csv").exists()


def write_samples(folder):
    """A file of each binary format with `Y` as its signal "v". Returns the rate or the times of each."""
    frame = pd.DataFrame({"v": Y, "site": "north"}, HOURS.rename("time"))
    frame.to_parquet(folder / "a.parquet")
    frame.to_excel(folder / "a.xlsx")
    for version in ("NETCDF3_64BIT_OFFSET", "NETCDF4"):
        with netCDF4.Dataset(folder / f"{version}.nc", "w", format=version) as file:
            file.createDimension("time", 96)
            file.createVariable("v", "f8", "time")[:] = Y
            file.createVariable("time", "i4", "time")[:] = range(96)
            file["time"].units = "hours since 2021-06-01"
    edfio.Edf([edfio.EdfSignal(Y, 32, label="v", physical_dimension="uV")]).write(folder / "a.edf")
    edfio.Bdf([edfio.BdfSignal(Y, 32, label="v")]).write(folder / "a.bdf")
    with nptdms.TdmsWriter(folder / "a.tdms") as writer:
        writer.write_segment([nptdms.ChannelObject("run", "v", Y, {"wf_increment": 1 / 32})])
    savemat(folder / "a.mat", {"v": Y, "z": Y * 1j, "setup": {"fs": 32, "by": "x"}}, do_compression=True)
    np.savez_compressed(folder / "a.npz", v=Y, fs=32)
    np.save(folder / "a.npy", np.rec.fromarrays([HOURS, Y], names="time,v"))
    with h5py.File(folder / "a.h5", "w") as file:
        file.create_dataset("a", (10**11,), float, chunks=True).attrs["fs"] = 5  # far too long to load
        file.create_dataset("v", data=Y).attrs["fs"] = 32
    dated = (".parquet", ".xlsx", ".nc", ".npy")
    return {path: HOURS if path.suffix in dated else 32 for path in sorted(folder.iterdir())}


def test_each_binary_format(tmp_path):
    for path, times in write_samples(tmp_path).items():
        found = srmd.read(path, "v")
        np.testing.assert_allclose(found.y, Y, atol=1e-4, err_msg=path.name)
        assert list(found.t) == list(HOURS) if times is HOURS else found.fs == times, path.name


def test_a_workbook_that_states_too_small_a_range(load, tmp_path):
    pd.DataFrame({"t": range(96), "v": Y}).to_excel(tmp_path / "a.xlsx", index=False)
    with zipfile.ZipFile(tmp_path / "a.xlsx") as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    assert b"A1:B97" in members[sheet]
    np.testing.assert_array_equal(
        load(zipped(members | {sheet: members[sheet].replace(b"A1:B97", b"A1:A20")})).y, Y
    )


def test_a_recording_goes_straight_to_decompose():
    recording = srmd.read(EXPORTS / "names_units_row.csv", "pressure")
    assert (recording.unit, srmd.decompose(recording).frequencies[0]) == ("mbar", pytest.approx(5, abs=0.01))
    both = srmd.read(EXPORTS / "names_units_row.csv", ["pressure", 3])
    assert (both.y.shape, both.channels) == ((2, 200), ("pressure", "flow"))
