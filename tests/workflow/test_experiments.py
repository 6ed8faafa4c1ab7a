"""The scores, the methods' common contract, and the signals."""

import numpy as np
import pytest
from common import TONES, N, Y
from experiments.common.methods import METHODS
from experiments.common.scoring import error, pair_as_paper, pair_blind, wiener_masks
from experiments.paper.signals import discontinuous
from experiments.yardsticks import gallery, gaps, rough


def test_only_the_papers_score_merges_with_the_truth():
    pieces = np.array([TONES[1], TONES[0] * (N < 300), TONES[0] * (N >= 300)])
    assert error(pair_as_paper(pieces, TONES), TONES) == pytest.approx([0, 0])
    assert error(pair_blind(pieces, TONES), TONES) == pytest.approx([50, 0], abs=1)


def test_a_missing_mode_counts_100_percent():
    assert error(pair_blind(TONES[1:], TONES), TONES) == pytest.approx([100, 0])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", METHODS)
def test_every_method_keeps_an_odd_length_is_seeded_and_ignores_scale(name):
    settings = {"eemd": {"trials": 3}, "ceemdan": {"trials": 3}, "vmd": {"start": "random"}}.get(name, {})
    plain, tiny = (METHODS[name].run(N[:399], gain * Y[:399], 2, 0, **settings)[0] for gain in (1, 2.0**-60))
    assert plain.shape[1] == 399
    assert error(plain.sum(axis=0), Y[:399]) < 60
    np.testing.assert_allclose(tiny * 2.0**60, plain, atol=1e-6)


@pytest.mark.parametrize("family", gallery.FAMILIES)
def test_the_gallery_has_the_stated_noise(family):
    _, y, truth = gallery.draw(family, 0, 10)
    assert len(truth) in (2, 3)
    assert error(y, truth.sum(axis=0)) == pytest.approx(100 * 10**-0.5, rel=0.1)


@pytest.mark.parametrize("kind", [kind for kind in rough.KINDS if kind not in rough.SPARSE])
def test_rough_signals_have_the_stated_noise_and_the_masks_separate_them(kind):
    _, y, truth = rough.draw(kind, 1000)
    assert np.std(y - truth.sum(axis=0)) / np.std(truth.sum(axis=0)) == pytest.approx(0.1, rel=0.05)
    assert error(wiener_masks(y, truth), truth).mean() < 0.5 * error(y, truth).mean()


def test_sparse_lines_are_seen_only_at_night_and_have_the_stated_noise():
    t, y, truth = rough.draw("sparse_lines", 1000)
    assert np.abs(t - np.round(t)).max() <= 0.15
    assert t.size < np.ptp(t) / 3
    assert np.std(y - truth.sum(axis=0)) / np.std(truth.sum(axis=0)) == pytest.approx(0.1, rel=0.2)


def test_eemd_sums_to_the_signal_unless_it_is_averaged_as_in_the_paper():
    t, y, _ = discontinuous(None)
    fair, papers = (METHODS["eemd"].run(t, y, 3, 0, trials=20, as_pyemd=flag)[0] for flag in (False, True))
    assert error(fair.sum(axis=0), y) < 5
    assert error(papers.sum(axis=0), y) > 50


def test_acmd_follows_parallel_chirps_from_the_ridge():
    t, y, truth = gallery.draw("parallel_chirps", 1000, 25)
    modes, _ = METHODS["acmd"].run(t, y, len(truth), 0, window=192, alpha0=1e-5, beta=1e-8)
    assert error(pair_blind(modes, truth), truth).mean() < 15


def test_the_gap_score_hides_a_tenth_and_its_autoregression_fills_tones():
    hidden = gaps.hide(4000, 0)
    edges = np.flatnonzero(np.diff(hidden))
    assert 0.1 <= hidden.mean() < 0.106
    assert np.diff(edges)[::2].max() <= 20
    n = np.arange(4000)
    y = 5 + np.sin(0.3 * n) + np.sin(1.1 * n) + np.random.default_rng(0).normal(0, 0.01, n.size)
    assert np.std((gaps.by_autoregression(np.where(hidden, np.nan, y)) - y)[hidden]) < 0.02


def test_a_peer_takes_uneven_times_through_an_even_grid():
    kept = np.flatnonzero(np.random.default_rng(0).random(N.size) > 0.1)
    slow = np.array([0.5 * np.sin(0.4 * N), np.sin(0.07 * N)])[:, kept]
    given, ignored = (METHODS["vmd"].run(t, slow.sum(axis=0), 2, 0)[0] for t in (N[kept], N[: kept.size]))
    assert error(pair_blind(given, slow), slow).max() < 0.6 * error(pair_blind(ignored, slow), slow).max()
