"""Binary formats, as their own specifications say to read them."""

import io
import tracemalloc

import edfio
import h5netcdf
import h5py
import nptdms
import numpy as np
import pandas as pd
import pytest
import soundfile
from scipy.io import savemat

import srmd

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
N = np.arange(100)
Y = np.sin(N / 3).round(3)
HOURS = pd.date_range("2021-06-01", periods=100, freq="h")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


def variable(group, name, values, fillvalue=None, **attrs):
    group.create_variable(name, ("time",), data=values, fillvalue=fillvalue).attrs.update(attrs)


@pytest.fixture
def netcdf(path):
    """An open file with hours for its time, and before them the time of a forecast."""
    with h5netcdf.File(path, "w") as file:
        file.dimensions = {"time": 100}
        variable(file, "forecast_reference_time", N // 24 * 24, units="hours since 2021-05-01")
        variable(file, "time", N, units="hours since 2021-06-01")
        yield file


@pytest.mark.parametrize("folder", ["", "station/", "station/mast/"])
def test_netcdfs_time_is_named_as_the_dimension_and_groups_inherit_it(netcdf, path, folder):
    variable(netcdf.create_group(folder[:-1]) if folder else netcdf, "v", Y)
    netcdf.close()
    found = srmd.read(path)
    assert (found.name, list(found.t), list(found.y)) == (f"{folder}v", list(HOURS), list(Y))


@pytest.mark.parametrize(
    ("dtype", "attrs", "codes"),
    [
        ("i2", {"valid_range": np.array([0, 99], "i2")}, [-1, 100]),
        ("i2", {"valid_range": [0.0, 99.0]}, [-1, 100]),
        ("i2", {"valid_range": [1000.0, 1049.5]}, [-1, 100]),  # of the values, against the conventions
        ("i2", {"valid_min": np.int16(0)}, [-1, -2]),
        ("f4", {"valid_max": 99.0}, [100, 101]),
        ("i1", {"valid_range": np.array([0, -56], "i1"), "_Unsigned": "true"}, [-1, -55]),
        ("i2", {}, [-32767] * 2),
        ("u2", {}, [65535] * 2),
        ("i4", {}, [-2147483647] * 2),
        ("f4", {}, [9.96921e36] * 2),
    ],
)
def test_netcdfs_invalid_values_are_gaps_judged_before_scaling(netcdf, path, dtype, attrs, codes):
    stored = N.astype(dtype)
    stored[[20, 50]] = codes
    variable(netcdf, "v", stored, scale_factor=0.5, add_offset=1000.0, **attrs)
    netcdf.close()
    np.testing.assert_array_equal(srmd.read(path).y, np.where(np.isin(N, [20, 50]), np.nan, 1000 + N / 2))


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
