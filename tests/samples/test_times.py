"""Times in other libraries' forms, zones, and the calendar of a forecast."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from common import FREQUENCIES, N, Y

import srmd
from srmd._cli import spans
from srmd._samples import read_samples
from srmd._samples.channels import read_channels

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
HOURS = pd.date_range("2021-03-20", periods=400, freq="h")
BERLIN = pd.date_range("2021-03-20", periods=400, freq="h", tz="Europe/Berlin")
WORKING = pd.date_range("2021-01-04", periods=400, freq="B")


def test_an_index_of_dates_is_the_time():
    tone = np.sin(2 * np.pi * (WORKING - WORKING[0]).days.to_numpy() / 17)
    result = srmd.decompose(pd.Series(tone, WORKING).groupby(WORKING.date).mean())
    assert list(result.t) == list(WORKING)
    assert result.frequencies * 86400 == pytest.approx([1 / 17], rel=1e-4)


@pytest.mark.parametrize(
    ("index", "step"),
    [
        (pd.Index([datetime.datetime.fromisoformat(t.isoformat()) for t in BERLIN]), 3600),
        (pd.Index(HOURS, dtype=pd.ArrowDtype(pa.timestamp("us"))), 3600),
        (pd.Index(BERLIN, dtype=pd.ArrowDtype(pa.timestamp("ns", "Europe/Berlin"))), 3600),
        (pd.Index(pd.date_range("2021", periods=400).date, dtype=pd.ArrowDtype(pa.date32())), 86400),
        (pd.Index(HOURS - HOURS[0], dtype=pd.ArrowDtype(pa.duration("ms"))), 3600),
        (pd.Index(list(HOURS - HOURS[0]), dtype=object), 3600),
        (pd.CategoricalIndex(HOURS), 3600),
    ],
    ids=["mixed offsets", "arrow", "arrow zoned", "arrow days", "arrow durations", "objects", "categories"],
)
def test_other_kinds_of_index(index, step):
    for result in (srmd.decompose(pd.Series(Y, index)), srmd.decompose(Y, index)):
        assert result.frequencies * step == pytest.approx(FREQUENCIES, rel=1e-4)
        np.testing.assert_allclose(result.evaluate(index[5:9]), result.modes[:, 5:9], atol=1e-9)


@pytest.fixture
def xarray():
    return pytest.importorskip("xarray")


def test_a_data_array_brings_its_times(xarray):
    assert list(srmd.decompose(xarray.DataArray(Y, {"time": HOURS})).t) == list(HOURS)


GAPPY = HOURS.delete(slice(100, 113))
PAIR = np.delete([Y, 2 * Y], slice(100, 113), axis=1)


@pytest.mark.parametrize("gain", [1, 1j])
@pytest.mark.parametrize("form", ["rows", "columns", "along obs", "arrays", "Series", "frame"])
def test_channels_bring_their_times_and_names(xarray, form, gain):
    array = xarray.DataArray(gain * PAIR, {"sensor": ["a", "b"], "time": GAPPY})
    given = {
        "rows": array,
        "columns": array.T,
        "along obs": array.swap_dims(time="obs").T,
        "arrays": [row.rename(name) for name, row in zip("ab", array, strict=True)],
        "Series": [row.to_series().rename(name) for name, row in zip("ab", array, strict=True)],
        "frame": array.T.to_pandas(),
    }[form]
    found = read_channels(given, None, None)
    assert (found.names, list(found.parts[-1].t)) == (("a", "b"), list(GAPPY))
    np.testing.assert_array_equal(found.parts[-1].y, PAIR[1])


def test_channels_with_different_times_are_refused():
    with pytest.raises(ValueError, match="'0' and '1' have different times; align"):
        srmd.decompose_channels([pd.Series(Y, HOURS), pd.Series(Y, HOURS.shift(3))])
    assert list(srmd.decompose_channels([Y, pd.Series(Y, HOURS)]).t) == list(HOURS)


def test_the_time_is_the_coordinate_that_can_be_nothing_else(xarray):
    array = xarray.DataArray(Y, {"obs": N + 7, "issued": ("obs", WORKING), "valid": ("obs", HOURS)}, "obs")
    with pytest.raises(ValueError, match=r"several coordinates.*'issued', 'valid'"):
        srmd.decompose(array)
    for one in (array.drop_vars("issued"), array.rename(valid="time")):
        assert list(srmd.decompose(one).t) == list(HOURS)


def test_a_climate_models_calendar_gives_seconds(xarray):
    days = xarray.date_range("2001", periods=400, calendar="360_day", use_cftime=True)
    result = srmd.decompose(xarray.DataArray(Y, {"time": days}))
    assert result.frequencies * 86400 == pytest.approx(FREQUENCIES, rel=1e-4)
    np.testing.assert_allclose(result.evaluate(days[5:9]), result.modes[:, 5:9], atol=1e-9)


@pytest.mark.parametrize("form", ["polars", "polars frame", "arrow", "frame"])
def test_a_column_of_any_library_keeps_its_zone(form):
    frame = pd.DataFrame({"time": BERLIN})
    if "polars" in form:
        frame = pytest.importorskip("polars").from_pandas(frame)
    t = frame if "frame" in form else frame["time"] if form == "polars" else pa.array(BERLIN)
    for result in (srmd.decompose(Y, t), srmd.SRMDRegressor().fit(t, Y).decomposition_):
        times = result.to_frame()["time"]
        assert (str(times.dt.tz), list(times)) == ("Europe/Berlin", list(BERLIN))


def test_a_polars_frame_has_a_column_for_each_channel():
    frame = pytest.importorskip("polars").DataFrame({"a": [None, *Y[1:]], "b": 2 * Y})
    found = read_channels(frame, None, None)
    assert (found.names, np.isnan(found.parts[0].y).sum(), list(found.parts[1].y)) == (
        ("a", "b"),
        1,
        list(2 * Y),
    )


@pytest.mark.parametrize(
    "t",
    [
        1_700_000_000_000_000_001 + 100 * N,
        (1_700_000_000_000_000_001 + 100 * N).tolist(),
        pd.Series(1_700_000_000_000_000_001 + 100 * N, dtype="Int64"),
        np.uint64(2**63 + 1) + 100 * N.astype(np.uint64),
        -(2**62) + 100 * N,
    ],
    ids=["int64", "list", "nullable", "uint64", "negative"],
)
def test_large_whole_times_are_not_rounded(t, tmp_path):
    srmd.decompose(Y, t).save(tmp_path / "a.npz")
    result, plain = srmd.load(tmp_path / "a.npz"), srmd.decompose(Y, 100 * N)
    assert result.t.tolist() == list(t)
    np.testing.assert_array_equal(result.modes, plain.modes)
    np.testing.assert_allclose(result.evaluate(t[5:9]), plain.modes[:, 5:9], atol=1e-9)
    assert result.summary()["start"].iloc[0] == t[0]
    np.testing.assert_allclose(srmd.SRMDRegressor().fit(t, Y).predict(t), plain.denoise(), atol=1e-9)


def test_durations_are_converted_to_the_unit_of_a_files_times():
    result = srmd.decompose(srmd.Recording("v", Y, 10.0 * N, time_unit="ms"))
    np.testing.assert_allclose(result.evaluate(pd.to_timedelta(10 * N, "ms")), result.modes, atol=1e-9)


def test_astropys_times():
    times = pytest.importorskip("astropy.time").Time(59000 + N / 24, format="mjd", scale="tai")
    for t in (times, times - times[0]):
        result = srmd.decompose(Y, t)
        assert result.frequencies * 3600 == pytest.approx(FREQUENCIES, rel=1e-4)
        np.testing.assert_allclose(result.evaluate(t[7])[:, 0], result.modes[:, 7], atol=1e-9)


@pytest.mark.parametrize(
    "index",
    [HOURS.astype(str), N + N // 5 * 2, pd.MultiIndex.from_arrays([2000 + N // 12, N % 12 + 1]), HOURS.time],
    ids=["text", "whole numbers with gaps", "year and month", "times of day"],
)
def test_an_index_that_could_be_times_is_not_dropped_in_silence(index):
    with pytest.warns(UserWarning, match="index.*give it as t") as caught:
        assert list(srmd.decompose(pd.Series(Y, index)).t) == list(N)
    assert caught[0].filename == __file__
    assert srmd.decompose(pd.Series(Y, index), fs=2).t[1] == 0.5


def test_times_with_and_without_a_zone_do_not_mix():
    with pytest.raises(ValueError, match="some times with a zone"):
        srmd.decompose(Y, [*BERLIN[:200], *HOURS[200:]])


@pytest.mark.parametrize(("own", "other"), [(BERLIN, HOURS), (HOURS, BERLIN)])
@pytest.mark.parametrize("name", ["forecast", "evaluate", "denoise"])
def test_a_zone_on_one_side_only_is_a_warning(own, other, name):
    method, later = getattr(srmd.decompose(Y, own), name), pd.Timedelta(days=20)
    method(own[:5] + later)
    with pytest.warns(UserWarning, match="no zone.*taken as UTC"):
        method(other[:5] + later)


def test_our_own_calls_on_a_zoned_record_need_no_zone(command):
    srmd.ensemble(Y, BERLIN, n_runs=2)
    srmd.SRMDRegressor().fit(BERLIN, Y).predict(BERLIN[:9])
    pd.Series(Y, BERLIN).to_csv("a.csv", header=["level"], index_label="time")
    printed = command("decompose", "a.csv", "--forecast", "1D", "--resample", "2h", "--denoise").stderr
    assert "zone" not in printed


def test_a_results_own_times_need_no_zone():
    result = srmd.decompose(Y, BERLIN)
    for t in (result.t, result.t.copy(), result.t[100:200]):
        assert result.denoise(t).size == t.size
    with pytest.warns(UserWarning, match="no zone"):  # These are among its times in UTC, but by chance.
        result.denoise(HOURS[100:200].to_numpy())


@pytest.mark.parametrize("dtype", ["float64", "Float64"])
@pytest.mark.parametrize("index", [WORKING, BERLIN])
def test_a_stream_takes_a_series_as_walk_forward_does(dtype, index):
    series = pd.Series(np.where(N == 70, np.nan, Y), index)[:90].convert_dtypes().astype(dtype)
    stream = srmd.ModeStream(n_modes=3, window=64)
    found = np.hstack([stream.update(series[:50]), stream.update(series[50:])])
    np.testing.assert_array_equal(found, srmd.walk_forward(series, n_modes=3, window=64))


@pytest.mark.parametrize("split", [96, 104])
def test_rows_that_begin_with_a_night_like_the_training_rows_follow_them(split):
    power = (N[:160] % 24 >= 18) * (2 + Y[:160])
    modes = srmd.WalkForwardModes(2, window=64).fit(power[:split])
    whole = srmd.walk_forward(power, n_modes=2, window=64).T
    np.testing.assert_array_equal(modes.transform(power[split:]), whole[split:])
    np.testing.assert_array_equal(modes.transform(power[72:]), whole[72:])


def every(start, step, count=140, **more):
    return pd.date_range(start, periods=count, freq=step, **more)


@pytest.mark.parametrize(
    ("dates", "missing"),
    [
        (every("2021-01-01", "D", tz="Europe/Berlin"), []),
        (every("2021-03-01", "D", 400, tz="America/New_York"), [5, 380]),
        (every("2020-11-15", "D", tz="Europe/Berlin"), []),
        (every("2021-01-01", "D", tz="Europe/Berlin").tz_convert("UTC"), []),
        (every("2021-03-01", "6h").tz_localize("Europe/Berlin"), []),
        (every("2021-03-24", "h", tz="Europe/Berlin"), [100]),
        (every("2000-01-01", "MS"), [120]),
        (every("2000-01-15", pd.DateOffset(months=1)), []),
        (every("2000-01-31", "ME"), [120]),
        (every("2000-01-31", "BME"), [120]),
        (every("2000-01-01", "WOM-3FRI"), []),
        (every("1980-02-15", pd.DateOffset(months=3)), [120]),
        (every("1880-07-01", "YS-JUL"), [120]),
        (every("2021-01-04", "B"), [100, 120]),
        (every("2021-01-01", "W-FRI"), [120]),
        (every("2021-01-01", "28D"), [120]),
        (every("2021-01-01", "3D"), [120]),
    ],
)
def test_a_forecast_follows_the_calendar(dates, missing):
    past, future = dates[:-12].delete(missing), dates[-12:]
    span = f"{(future[-1] - past[-1]).total_seconds()}s"
    assert list(spans.later_times(read_samples(np.ones(past.size), past, None), span)) == list(future)


def test_the_commands_forecast_skips_the_weekend(command):
    pd.Series(Y[:-1], WORKING.delete(380)).to_csv("a.csv", header=["level"], index_label="date")
    command("decompose", "a.csv", "--forecast", "14D", "-o", "out")
    assert list(pd.read_csv("out/forecast.csv", parse_dates=["time"])["time"]) == list(
        every(WORKING[-1], "B", 11)[1:]
    )


@pytest.mark.parametrize("unit", ["s", "D"])
def test_a_forecast_of_dates_with_no_schedule_keeps_their_mean_step(unit):
    steps = np.random.default_rng(0).integers(1, 200, 140)
    dates = np.datetime64("1990-01-01", "s") + np.cumsum(steps).astype(f"m8[{unit}]")
    assert 8 <= len(spans.later_times(read_samples(np.ones(140), dates, None), f"1000{unit}")) <= 12
