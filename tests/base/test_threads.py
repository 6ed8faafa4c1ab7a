"""Calls that overlap in two threads leave the process as it was."""

import multiprocessing
import os
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from pathlib import Path

import pytest
from common import Y
from threadpoolctl import threadpool_info, threadpool_limits

import srmd
from srmd._base import threads
from srmd._base.files import clear_scratch, scratch_folder
from srmd._base.threads import parallel_map, serial_blas


def test_reads_that_overlap_mute_no_other_warning(tmp_path):
    before, reads, pipes = list(warnings.filters), [], []
    with ThreadPoolExecutor(2) as pool, ExitStack() as opened:  # An open pipe would hold the pool for ever.
        for name in "ab":  # A pipe opens only once its reader is under way, and holds it there.
            os.mkfifo(tmp_path / name)
            reads.append(pool.submit(srmd.read, tmp_path / name))
            pipes.append(opened.enter_context((tmp_path / name).open("w")))
        try:
            with pytest.raises(RuntimeWarning):  # The suite's own filter makes it an error.
                warnings.warn("from another thread", RuntimeWarning, stacklevel=1)
        finally:
            for pipe, read in zip(pipes, reads, strict=True):
                with pipe:
                    pipe.write("\n".join(map(str, Y)))
                wait([read])
    assert [list(read.result().y) for read in reads] == [list(Y)] * 2
    assert warnings.filters == before


def test_a_new_scratch_folder_survives_another_calls_clearing(tmp_path, monkeypatch):
    def cleared_at_once(*arguments, make=Path.mkdir, **options):
        make(*arguments, **options)
        if arguments[0] != tmp_path:
            clear_scratch(tmp_path, "scratch-")

    monkeypatch.setattr(Path, "mkdir", cleared_at_once)
    with scratch_folder(tmp_path, "scratch-") as folder:
        clear_scratch(tmp_path, "scratch-")
        assert folder.is_dir() and folder.name.startswith("scratch-")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("platform", ["linux", "win32"])
def test_only_a_scratch_folder_that_nobody_holds_is_cleared(tmp_path, monkeypatch, platform):
    monkeypatch.setattr(sys, "platform", platform)
    with scratch_folder(tmp_path, "scratch-") as folder:
        (folder / "input").write_text("closed, to be opened again by name")
        (abandoned := tmp_path / "scratch-abandoned").mkdir()
        clear_scratch(tmp_path, "scratch-")
        assert ((folder / "input").exists(), abandoned.exists()) == (True, False)
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_work_is_mapped_within_a_worker_and_after_a_fork(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    assert parallel_map(doubled, [[1, 2], [3], [4]], 10**6) == [[2, 4], [6], [8]]
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(doubled, [[5, 6]]).get(60) == [10, 12]


def doubled(values):
    return parallel_map(lambda value: 2 * value, values, 10**6)


def test_blas_is_limited_until_the_last_fit_ends():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before, first, second = counts(), serial_blas(), serial_blas()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        during = counts()
        second.__exit__(None, None, None)
        assert (during, counts()) == ({1}, before)
