"""Binary formats, as their own specifications say to read them."""

import io
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import edfio
import h5py
import netCDF4
import nptdms
import numpy as np
import pandas as pd
import pytest
import soundfile
from scipy.io import savemat

import srmd
from srmd._readers import source

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
N = np.arange(100)
Y = np.sin(N / 3).round(3)
HOURS = pd.date_range("2021-06-01", periods=100, freq="h")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


def variable(group, name, values, fillvalue=None, **attrs):
    made = group.createVariable(name, values.dtype, ("time",), fill_value=fillvalue)
    made[:] = values  # before the attributes, by which the library would pack them
    made.setncatts(attrs)


@pytest.fixture
def netcdf(path):
    """An open file with hours for its time, and before them the time of a forecast."""
    file = netCDF4.Dataset(path, "w")
    file.createDimension("time", 100)
    variable(file, "forecast_reference_time", N // 24 * 24, units="hours since 2021-05-01")
    variable(file, "time", N, units="hours since 2021-06-01")
    return file


@pytest.mark.parametrize("folder", ["", "station/", "station/mast/"])
def test_netcdfs_time_is_named_as_the_dimension_and_groups_inherit_it(netcdf, path, folder):
    variable(netcdf.createGroup(folder[:-1]) if folder else netcdf, "v", Y)
    netcdf.close()
    found = srmd.read(path)
    assert (found.name, list(found.t), list(found.y)) == (f"{folder}v", list(HOURS), list(Y))


@pytest.mark.parametrize(
    ("dtype", "attrs", "codes"),
    [
        ("i2", {"valid_range": np.array([0, 99], "i2")}, [-1, 100]),
        ("i2", {"valid_range": [0.0, 99.0]}, [-1, 100]),
        ("i2", {"valid_range": [1000.0, 1049.5]}, [-1, 100]),  # of the values, against the conventions
        ("i2", {"valid_range": [1000.0, 1050.0], "fillvalue": 100}, [-1, 100]),
        ("i2", {"valid_range": np.array([0, 100_000], "i4")}, [-1, -2]),
        ("i1", {"valid_range": np.array([0, 200], "i4"), "_Unsigned": "true"}, [-1, -55]),
        ("f4", {"valid_max": 99.1}, [100, 101]),
        ("i2", {"missing_value": np.array([-5, -6], "i2")}, [-5, -6]),
        ("i2", {"valid_min": np.int16(0)}, [-1, -2]),
        ("f4", {"valid_max": 99.0}, [100, 101]),
        ("i1", {"valid_range": np.array([0, -56], "i1"), "_Unsigned": "true"}, [-1, -55]),
        ("i2", {}, [-32767] * 2),
        ("u2", {}, [65535] * 2),
        ("i4", {}, [-2147483647] * 2),
        ("f4", {}, [9.96921e36] * 2),
        ("f4", {"valid_min": 0.0}, [-3, 9.96921e36]),
    ],
)
def test_netcdfs_invalid_values_are_gaps_judged_before_scaling(netcdf, path, dtype, attrs, codes):
    stored = N.astype(dtype)
    stored[[20, 50]] = codes
    variable(netcdf, "v", stored, scale_factor=0.5, add_offset=1000.0, **attrs)
    netcdf.close()
    np.testing.assert_array_equal(srmd.read(path).y, np.where(np.isin(N, [20, 50]), np.nan, 1000 + N / 2))


@pytest.mark.parametrize(
    ("more", "attrs"),
    [({}, {}), ({"compression": "lzf"}, {}), ({"dtype": "f2"}, {}), ({}, {"axes": np.eye(2)})],
)
def test_plain_hdf5_may_follow_netcdfs_conventions(path, more, attrs):
    with h5py.File(path, "w") as file:
        values = file.create_dataset("run/v", data=N, **more)
        values.attrs.update(attrs, scale_factor=0.5, missing_value=values[7])
        file.create_dataset("run/time", data=N).attrs["units"] = "hours since 2021-06-01"
    found = srmd.read(path)
    assert list(found.t) == list(HOURS)
    np.testing.assert_array_equal(found.y, np.where(N == 7, np.nan, N / 2))


def timed(path, times, version="NETCDF3_CLASSIC", **attrs):
    with netCDF4.Dataset(path, "w", format=version) as file:
        file.createDimension("time", 100)
        variable(file, "time", np.asarray(times, float), **attrs)
        variable(file, "v", Y)
    return srmd.read(path)


DAYS = pd.date_range("2019-11-20 06:00", periods=100)
MONTHS = pd.date_range("2019-11", periods=100, freq="MS")


@pytest.mark.parametrize(
    ("unit", "values", "times"),
    [
        ("day as %Y%m%d.%f", DAYS.strftime("%Y%m%d.25"), DAYS),
        ("month as %Y%m.%f", MONTHS.strftime("%Y%m"), MONTHS),
        ("year as %Y.%f", 1900 + N, pd.date_range("1900", periods=100, freq="YS")),
        ("hours since 2021-05-31 12:30:00 0:00", N + 11.5, HOURS),
        ("hours since 2021-06-01 05:30:00.0 5:30", N, HOURS),
        ("hours since 2021-5-31 18:00:00 -6:00", N, HOURS),
        ("hours since 2021-06-01T00:00:00Z", N, HOURS),
        ("hours since 2021/05/31 12:00", N + 12, HOURS),
        ("hours since 1-1-1 00:00:0.0", N + 24 * (HOURS[0].toordinal() + 1), HOURS),  # from a Julian date
        ("days since 1600-01-01", N / 24 + HOURS[0].toordinal() - 584_023, HOURS),
        ("nanoseconds since 2021-06-01", N * 3600e9, HOURS),
    ],
)
def test_netcdfs_ways_to_state_a_time(path, unit, values, times):
    assert list(timed(path, values, units=unit).t.round("ms")) == list(times)


def test_dates_in_a_models_calendar_stay_evenly_spaced(path):
    found = timed(path, 20190101 + N // 30 * 100 + N % 30, units="day as %Y%m%d.%f", calendar="360_day")
    assert (set(np.diff(found.t)), found.time_unit) == ({86400}, "s")
    with pytest.raises(ValueError, match="written as dates, but one is none"):
        timed(path, 20190101 + N, units="day as %Y%m%d.%f")


@pytest.mark.parametrize("version", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_truncated_netcdf_is_refused(path, version):
    timed(path, N, version)
    path.write_bytes(path.read_bytes()[:-16])
    with pytest.raises(ValueError, match=r"truncated"):
        srmd.read(path)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf_as_other_libraries_write_it(path, engine):
    pytest.importorskip(engine)
    holed = np.where(N == 5, np.nan, Y)
    data = pytest.importorskip("xarray").Dataset(
        {"v": ("obs", holed), "is_high": ("obs", Y > 0)}, {"time": ("obs", HOURS), "depth": ("obs", N / 2)}
    )
    packing = {"dtype": "i2", "scale_factor": 0.001, "_FillValue": -9999}
    data.to_netcdf(path, engine=engine, encoding={"v": packing})
    found = srmd.read(path)
    assert list(found.t) == list(HOURS)
    np.testing.assert_allclose(found.y, holed)


@pytest.mark.parametrize("byte", [0x7F, 0x85])
def test_a_netcdf_with_an_absurd_count_of_variables_is_refused(path, byte):
    timed(path, N)
    content = bytearray(path.read_bytes())
    content[content.index(b"\0\0\0\x0b") + 4] = byte
    path.write_bytes(content)
    with pytest.raises(ValueError, match="damaged"):
        srmd.read(path)


def test_a_huge_netcdf_variable_is_refused_unread(path):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("x", 10**11)
        file.createVariable("v", "f8", "x", chunksizes=[4096])
    with pytest.raises(ValueError, match="limit of 20,000,000"):
        srmd.read(path)


def test_netcdf_is_read_in_several_threads(path):
    timed(path, N, "NETCDF4")
    with ThreadPoolExecutor(2) as pool:
        assert all(list(found.y) == list(Y) for found in pool.map(srmd.read, [path] * 50))


@pytest.mark.parametrize(
    ("index", "times"),
    [
        (pd.RangeIndex(0, 1000, 10, name="time_ms"), 10 * N),
        (pd.RangeIndex(5, 305, 3), 5 + 3 * N),
        (pd.RangeIndex(1900, 2000, name="year"), 1900 + N),
        (pd.Index(N / 8), N / 8),
        (pd.Index(N + N // 5 * 2, name="shot"), N + N // 5 * 2),
        (MONTHS.to_period(), MONTHS),
        (
            pd.period_range("2000Q1", periods=100, freq="Q", name="q"),
            pd.date_range("2000", periods=100, freq="QS"),
        ),
    ],
)
def test_parquet_is_timed_by_pandas_index(path, index, times):
    pd.DataFrame({"v": np.cumsum(2 + Y)}, index).to_parquet(path)
    for found in (srmd.read(path), srmd.read(path, "v")):
        assert (found.name, list(found.t)) == ("v", list(times))


def test_a_column_of_times_comes_before_parquets_index(path):
    pd.DataFrame({"month": MONTHS.to_period(), "v": Y})[::2].to_parquet(path)
    found = srmd.read(path)
    assert (list(found.t), list(found.y)) == (list(MONTHS[::2]), list(Y[::2]))


def test_a_fits_light_curve(path):
    fits = pytest.importorskip("astropy.io.fits")
    columns = [
        fits.Column("TIME", "D", "BJD - 2457000, days", array=np.where(N == 3, np.nan, N / 48)),
        fits.Column("FLUX", "E", "e-/s", array=Y),
        fits.Column("FLUX_ERR", "E", "e-/s", array=0 * Y + 0.5),
        fits.Column("COUNTS", "I", null=-7, array=np.where(N == 9, -7, N % 5)),
        fits.Column("QUALITY", "J", array=N // 90),
        fits.Column("BAND", "2A", array=np.where(N % 2, "g", "r")),
        fits.Column("PIXELS", "4E", array=np.ones((100, 4))),
    ]
    other = fits.TableHDU.from_columns([fits.Column("RATE", "F8.3", array=2 * Y)], name="SKY")
    fits.HDUList([fits.PrimaryHDU(), fits.BinTableHDU.from_columns(columns, name="CURVE"), other]).writeto(
        path
    )
    found, kept = srmd.read(path, "flux"), N != 3
    assert (list(found.t), found.time_unit, found.unit) == (list(N[kept] / 48), "day", "e-/s")
    np.testing.assert_allclose([found.y, found.errors], [Y[kept], np.full(99, 0.5)], atol=1e-6)
    assert list(np.flatnonzero(np.isnan(srmd.read(path, "COUNTS").y))) == [8]
    assert [srmd.read(path, "FLUX", group=key).y.size for key in ("QUALITY=0", "BAND=r")] == [89, 50]
    np.testing.assert_allclose(srmd.read(path, sheet="sky").y, 2 * Y)
    path.write_bytes(path.read_bytes()[:7000])
    with pytest.raises(ValueError, match="truncated"):
        srmd.read(path, "FLUX")
    fits.PrimaryHDU(np.ones((9, 9))).writeto(path, overwrite=True)
    with pytest.raises(ValueError, match="FITS with no table"):
        srmd.read(path)


def test_a_wfdb_record(tmp_path):
    pytest.importorskip("wfdb")
    counts = np.column_stack([N, -N, np.where(N == 7, -32768, 3 * N)]).astype("<i2")
    counts.tofile(tmp_path / "a.dat")
    signals = "a.dat 16x2 100/mV 16 0 0 0 0 ECG\na.dat 16 2(10)/mmHg 16 0 0 0 0 ABP\n"
    (tmp_path / "b.hea").write_text("b/2 2 50 200\na 100\na 100\n")
    pressure = np.where(N == 7, np.nan, (3 * N - 10) / 2)
    for length in ("", " 100"):
        (tmp_path / "a.hea").write_text(f"a 2 50{length}\n{signals}")
        fast, slow = srmd.read(tmp_path / "a.hea", "ECG"), srmd.read(tmp_path / "a.dat", "ABP")
        assert (fast.fs, fast.unit, slow.fs, slow.unit) == (100, "mV", 50, "mmHg")
        np.testing.assert_allclose(fast.y, counts[:, :2].ravel() / 100)
        np.testing.assert_allclose(slow.y, pressure)
    np.testing.assert_allclose(srmd.read(tmp_path / "b.hea", "ABP").y, np.tile(pressure, 2))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in ("a.hea", "a.dat"):
            archive.write(tmp_path / name, name)
    for name in ("a.hea", "a.dat"):
        with pytest.raises(ValueError, match=r"WFDB.*unpack"):
            srmd.read(tmp_path / "a.zip", sheet=name)
    (tmp_path / "a.hea").write_text(f"a 2 50 {10**10}\n{signals}")
    with pytest.raises(ValueError, match="limit of 20,000,000"):
        srmd.read(tmp_path / "a.hea", "ABP")
    (tmp_path / "a.dat").unlink()
    with pytest.raises(ValueError, match="a file of its record is missing"):
        srmd.read(tmp_path / "a.hea")


START = np.datetime64("2024-01-01T00:00:00", "us")


@pytest.mark.parametrize(
    ("second", "times"),
    [
        ({}, None),
        ({"wf_start_time": START, "wf_increment": 0.5}, None),
        ({"wf_start_time": START + np.timedelta64(50_100, "ms")}, None),
        ({"wf_start_time": START + np.timedelta64(90, "s")}, 90 + N / 2),
        ({"wf_start_offset": 70.0}, 70 + N / 2),
        ({"wf_increment": 0.25}, 50 + N / 4),
    ],
    ids=["nothing stated", "stated again", "jitter", "pause", "offset", "other step"],
)
def test_each_tdms_segment_has_its_own_start_and_step(path, second, times):
    with nptdms.TdmsWriter(path) as writer:
        for about in ({"wf_start_time": START, "wf_increment": 0.5}, second):
            writer.write_segment([nptdms.ChannelObject("run", name, Y, about) for name in "ab"])
    found = srmd.read(path, ["a", "b"])
    if times is None:
        assert (found.t, found.fs) == (None, 2)
    else:
        assert (list(found.t), found.time_unit) == ([*(N / 2), *times], "s")


def tdms(path, *properties):
    with nptdms.TdmsWriter(path) as writer:
        each = zip("ab", properties, strict=False)
        writer.write_segment(
            [nptdms.ChannelObject("run", name, Y, {"wf_increment": 2.0} | own) for name, own in each]
        )


def test_a_tdms_step_has_a_unit(path):
    tdms(path, {"wf_xunit_string": "ms"}, {"wf_xunit_string": "Hz"})
    assert srmd.read(path, "a").fs == 500
    with pytest.warns(UserWarning, match="2 Hz is no step of time"):
        assert srmd.read(path, "b").fs is None


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({}, {"wf_start_offset": 0.5}),
        (
            {"wf_start_time": np.datetime64("2021-06-01T00:00:00.0")},
            {"wf_start_time": np.datetime64("2021-06-01T00:00:00.5")},
        ),
    ],
)
def test_tdms_channels_that_start_apart_are_not_stacked(path, command, one, other):
    tdms(path, one, other)
    with pytest.raises(ValueError, match=r"'b' starts 0.5 s after 'a'"):
        srmd.read(path, ["a", "b"])
    assert "phases would be false" in command("decompose", path, "--joint", code=2).stderr
    command("decompose", path, "--all-columns")
    tdms(path, other, other)
    assert srmd.read(path, ["a", "b"]).y.shape == (2, 100)


@pytest.mark.parametrize(
    ("scalars", "name"),
    [({"dx": 0.5, "dt": 0.01}, "dt"), ({"rate": 3, "fs": 100}, "fs"), ({"fs": 100, "dt": 1}, "fs")],
)
def test_the_surer_name_gives_the_rate(path, scalars, name):
    savemat(path, {"y": Y, **scalars})
    with pytest.warns(UserWarning, match=f"100 Hz is from '{name}'.*but.*give fs"):
        found = srmd.read(path)
    assert (found.fs, found.notes) == (100, (f"the rate is from '{name}' = {scalars[name]}",))
    assert srmd.read(path, fs=7).fs == 7


def test_rates_that_agree_are_no_warning(path):
    savemat(path, {"y": Y, "dt": 0.01, "fs": 100})
    assert srmd.read(path).fs == 100


@pytest.mark.parametrize(
    "attrs",
    [
        {"dt": 2, "dt_units": "ms"},
        {"dt": 2, "time_unit": b"ms"},
        {"dx": 2, "xunit": "ms"},
        {"dt_ms": 2},
        {"dt": "2 ms"},
        {"fs": 0.5, "fs_unit": "kHz"},
        {"Sampling Rate (kHz)": 0.5},
    ],
    ids=str,
)
@pytest.mark.parametrize("holder", ["/", "run/y"])
def test_an_hdf5_attribute_has_a_unit(path, attrs, holder):
    with h5py.File(path, "w") as file:
        file["run/y"] = Y
        file[holder].attrs.update(attrs)
    assert srmd.read(path).fs == 500


@pytest.mark.parametrize(("name", "value", "unit"), [("dt", 2, "ms"), ("fs", 0.5, "kHz")])
def test_an_hdf5_scalar_has_a_unit(path, name, value, unit):
    with h5py.File(path, "w") as file:
        file["y"], file[name] = Y, value
        file[name].attrs["units"] = unit
    assert srmd.read(path).fs == 500


@pytest.mark.parametrize(
    ("attrs", "rate", "words"),
    [({"dx": 2, "xunit": "m"}, None, "no rate"), ({"dt": 2, "units": "ms"}, 0.5, "values' unit")],
)
def test_an_hdf5_unit_that_may_not_be_the_steps(path, attrs, rate, words):
    with h5py.File(path, "w") as file:
        file.create_dataset("y", data=Y).attrs.update(attrs)
    with pytest.warns(UserWarning, match=words):
        assert srmd.read(path).fs == rate


def test_each_struct_has_its_own_times(path):
    savemat(path, {"a": {"t": N / 10, "y": Y}, "b": {"t": N / 20, "y": Y}})
    with pytest.raises(ValueError, match="different times"):
        srmd.read(path, ["a.y", "b.y"])


def edf(**more):
    edfio.Edf([edfio.EdfSignal(Y, 20, label="v", physical_dimension="uV")], **more).write(
        content := io.BytesIO()
    )
    return content.getvalue()


@pytest.mark.parametrize("limits", [b" " * 16, b"1       1       ", b"-1,5    1,5     ", b"nan     1       "])
def test_an_edf_with_no_range_gives_counts_and_says_so(path, limits):
    content = edf()
    at = content.index(b"uV") + 8
    path.write_bytes(content[:at] + limits + content[at + 16 :])
    with pytest.warns(UserWarning, match="raw counts, not uV"):
        found = srmd.read(path)
    assert (found.unit, found.y.max()) == ("", 32767)


def test_an_edf_has_pauses_only_beyond_rounding(path):
    content = edf(data_record_duration=0.1, annotations=[])
    path.write_bytes(content)
    np.testing.assert_allclose(srmd.read(path).y, Y, atol=1e-4)
    path.write_bytes(content.replace(b"+4.9", b"+7.9"))
    with pytest.raises(ValueError, match="pauses"):
        srmd.read(path)


def test_matlab_73_reads_as_the_earlier_versions_do(tmp_path):
    cells = np.empty((1, 2), object)
    cells[0] = [Y, 2 * Y]
    trials = np.array([[(3 * Y,), (4 * Y,)]], [("y", object)])
    savemat(
        tmp_path / "old.mat", {"z": Y * 1j, "c": cells, "trial": trials, "params": {"fs": 250.0}, "who": "me"}
    )
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:

        def put(name, values, kind="double"):
            file[name] = values
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
            return file[name].ref

        put("z", np.rec.fromarrays([0 * Y, Y], names="real,imag")[:, None])
        references = np.array([[put(f"#refs#/{k}", k * Y[:, None])] for k in (1, 2, 3, 4)], h5py.ref_dtype)
        put("c", references[:2], "cell")
        file["trial/y"] = references[2:]
        put("params/fs", [[250.0]])
        put("who", np.full((40, 1), 109, "u2"), "char")
    for name in ("z", "c(1)", "c(2)", "trial(2).y", "trial(2)/y"):
        old, new = (srmd.read(tmp_path / f"{each}.mat", name) for each in ("old", "new"))
        assert (new.name, new.fs, list(new.y)) == (old.name, 250, list(old.y))


def test_a_damaged_matlab_file_cannot_crash_the_process(path):
    savemat(path, {"y": Y, "fs": 250.0})
    content = path.read_bytes()
    at = content.index(Y.tobytes()) - 8  # the code of the values' type, which SciPy takes as an index
    for damaged in (
        content[:at] + b"\xfa" + content[at + 1 :],
        content[:at] + b"\0" + content[at + 1 :],
        content[:500],
    ):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="truncated or damaged"):
            srmd.read(path)


def test_a_matlab_struct_that_unpacks_past_the_limit_is_not_loaded(path, monkeypatch):
    savemat(path, {"rec": {"y": np.zeros(100_000)}}, do_compression=True)
    monkeypatch.setattr(source, "MAX_BYTES", 500_000)
    monkeypatch.delattr("subprocess.run")
    with pytest.raises(ValueError, match="limit of 500,000"):
        srmd.read(path)


@pytest.mark.parametrize("huge", ["raw", "rec/raw", "#refs#/a"])
def test_a_huge_array_in_matlab_73_is_never_loaded(path, huge):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("y", data=Y[None]).attrs["MATLAB_class"] = np.bytes_("double")
        file["rec/v"] = Y[None]
        file.create_dataset(huge, (1, 10**11), float, chunks=True)
        if huge.startswith("#"):
            file["c"] = np.array([[file[huge].ref]], h5py.ref_dtype)
    is_cell = huge.startswith("#")
    with pytest.warns(UserWarning, match="left aside: 'c' .* limit") if is_cell else nullcontext():
        assert [list(srmd.read(path, name).y) for name in ("y", "rec.v")] == [list(Y)] * 2
    with pytest.raises(ValueError, match="no column's name" if is_cell else "limit of"):
        srmd.read(path, "c" if is_cell else huge)


def test_matlab_4(path):
    savemat(path, {"who": "me", "y": Y * (1 + 1j), "fs": 250}, format="4")
    found = srmd.read(path)
    assert (found.fs, list(found.y)) == (250, list(Y * (1 + 1j)))


@pytest.mark.parametrize("count", [100, 300_000])
def test_a_flac_of_unknown_length(path, count):
    sound = np.resize(Y / 2, count)
    soundfile.write(content := io.BytesIO(), sound, 8000, format="FLAC")
    data = bytearray(content.getvalue())
    data[21] &= 0xF0  # The count of samples has 36 bits.
    data[22:26] = bytes(4)
    path.write_bytes(data)
    np.testing.assert_allclose(srmd.read(path).y, sound, atol=1e-4)


@pytest.mark.parametrize("option", ["--joint", "--all-columns"])
def test_many_long_channels_are_refused_before_they_are_loaded(path, command, option):
    with h5py.File(path, "w") as file:
        declared = file.create_dataset("y", (64, 20_000_000), float, chunks=True)
        with pytest.raises(ValueError, match="1,280,000,000 values"):
            srmd.decompose_channels(declared)
    tracemalloc.start()
    try:
        assert "1,280,000,000 values" in command("decompose", path, option, code=2).stderr
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
