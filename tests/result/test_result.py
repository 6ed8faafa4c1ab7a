"""The result's members, and its saved form."""

import pickle

import numpy as np
import pandas as pd
import pytest
from common import ROOT, N, Y, relative_error
from matplotlib import pyplot

import srmd

T = np.arange(1000) / 100
SIZE, PITCH = 1 + 0.3 * np.cos(T), 10 + 2 * T
SWEEP = SIZE * np.cos(2 * np.pi * (10 * T + T**2))
GATED = 0.5 * np.cos(2 * np.pi * 3 * T) * (T >= 4)


@pytest.fixture(scope="module")
def result():
    return srmd.decompose(SWEEP + GATED + 0.1 * T, T)


def test_the_atoms_formula_gives_the_modes(method):
    result = getattr(srmd, method)(SWEEP + GATED, T)
    modes = np.zeros(result.modes.shape)
    for atom in result.atoms.itertuples():
        u = T - atom.time
        wave = np.cos(2 * np.pi * atom.frequency * u + np.pi * atom.chirp * u**2 + atom.phase)
        on = (atom.start <= T) & (atom.stop > T)
        modes[atom.mode] += atom.amplitude * np.exp(-0.5 * (u / atom.window) ** 2) * wave * on
    np.testing.assert_allclose(modes, result.modes, atol=1e-7)
    assert (result.atoms["amplitude"] >= 0).all()


def test_envelope_and_instantaneous_frequency(result):
    np.testing.assert_allclose(result.envelope()[0], SIZE, atol=0.01)
    np.testing.assert_allclose(result.instantaneous_frequency()[0], PITCH, atol=0.02)
    assert result.frequencies[0] == pytest.approx(np.average(PITCH, weights=SIZE**2), rel=1e-3)
    assert result.envelope([2.0, 6.0])[1] == pytest.approx([0, 0.5], abs=0.01)


def test_evaluate_between_the_samples_in_any_order(result):
    t = np.random.default_rng(0).uniform(0, 9.9, 200)
    truth = (1 + 0.3 * np.cos(t)) * np.cos(2 * np.pi * (10 * t + t**2))
    assert relative_error(result.evaluate(t)[0], truth) < 5e-3
    np.testing.assert_allclose(result.denoise(t), result.evaluate(t).sum(axis=0), atol=1e-12)
    assert result.evaluate([]).shape == (3, 0)


def test_regrouping(result):
    merged, bands = result.merge(1, 2), result.split_at(6)
    expected = [result.modes[0], result.modes[1] + result.modes[2]]
    np.testing.assert_allclose(merged.modes, expected, atol=1e-12)
    np.testing.assert_allclose(bands.modes, expected, atol=1e-4)
    with pytest.raises(ValueError, match="rows from 0 to 2"):
        result.merge(0, 3)


def test_keep_largest():
    result = srmd.classic(Y)
    kept = result.keep_largest(0.25).atoms["amplitude"]
    assert sorted(kept) == sorted(result.atoms["amplitude"].nlargest(round(len(result.atoms) / 4)))


def test_tables(result):
    assert list(result.to_frame()) == ["time", "mode_1", "mode_2", "mode_3", "residual"]
    summary = result.summary()
    assert summary.loc["mode_2", ["frequency", "start"]].tolist() == pytest.approx([3, 4], abs=0.02)
    assert summary["energy_share"].sum() == pytest.approx(1, abs=1e-3)


def test_fill_gaps_keeps_the_observed_samples():
    noisy = Y + np.random.default_rng(0).normal(0, 0.05, 400)
    filled = srmd.decompose(np.where(N // 40 == 4, np.nan, noisy)).fill_gaps()
    np.testing.assert_array_equal(filled[:160], noisy[:160])
    np.testing.assert_allclose(filled[160:200], Y[160:200], atol=0.03)


def test_immutable(result):
    for name in ("t", "y", "modes", "residual", "frequencies"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(result, name)[0] = 0
        with pytest.raises(AttributeError):
            setattr(result, name, None)
    atoms = result.atoms
    atoms["amplitude"] *= 0
    assert result.atoms["amplitude"].any()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).modes, result.modes)


@pytest.mark.parametrize(("y", "count"), [(Y, 2), (0 * Y, 0), (0 * Y + 1, 1)])
@pytest.mark.parametrize("t", [None, pd.date_range("2020", periods=400, tz="Asia/Tokyo")])
def test_plot_and_notebook(y, count, t):
    pyplot.close("all")  # The tutorial's examples leave one open.
    result = srmd.decompose(y, t)
    figure = result.plot()
    figure.canvas.draw()
    assert len(figure.axes) == 4 + count
    for ax, mode in zip(figure.axes[1:], result.modes[::-1], strict=False):
        np.testing.assert_array_equal(ax.lines[0].get_ydata(), mode)
    pyplot.close(figure)
    page = result._repr_html_()
    assert page.count("<tr>") == count
    assert "data:image/png;base64," in page
    assert not pyplot.get_fignums()


def test_format_1_still_opens():
    """The fixture holds `decompose` of two hourly tones, the faster from sample 100 on, with a gap."""
    result = srmd.load(ROOT / "tests" / "fixtures" / "format-1.npz")
    tones = [0.5 * np.sin(1.1 * N) * (N >= 100), np.sin(0.2 * N)]
    np.testing.assert_allclose(result.modes, tones, atol=2e-3)
    assert np.flatnonzero(np.isnan(result.residual)).tolist() == list(range(250, 270))
    assert result.to_frame()["time"][0].isoformat() == "2020-01-01T00:00:00+01:00"
    assert result.settings["seed"] == 7


def test_damaged_foreign_and_newer_files(result, tmp_path):
    path = tmp_path / "result.npz"
    result.save(path)
    whole, members = path.read_bytes(), dict(np.load(path, allow_pickle=False))
    for content in (whole[: len(whole) // 2], b"", b"time,value\n"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="truncated or damaged"):
            srmd.load(path)
    np.savez(path, modes=Y)
    with pytest.raises(ValueError, match="srmd did not write it"):
        srmd.load(path)
    np.savez(path, **(members | {"format_version": 99}))
    with pytest.raises(ValueError, match=r"format version 99.*upgrade"):
        srmd.load(path)
