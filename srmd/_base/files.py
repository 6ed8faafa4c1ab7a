"""Writing a file whole or not at all."""

import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

_UNLOCKED = ".unlocked-"


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block finishes."""
    target = Path(path)
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {target}: the folder {target.parent} does not exist")
    scratch = target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def scratch_folder(parent: Path, prefix: str) -> Iterator[Path]:
    """Yield a new folder, which is removed afterwards. Until then it is locked against `clear_scratch`."""
    # It takes the prefix only once it is locked, or another call could clear it in between.
    folder = Path(tempfile.mkdtemp(prefix=_UNLOCKED, dir=parent))
    with _locked(folder):
        try:
            folder = folder.rename(folder.with_name(prefix + secrets.token_hex(8)))
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def clear_scratch(parent: Path, prefix: str) -> None:
    """Remove the scratch folders that killed processes have left."""
    for folder in parent.glob(f"{prefix}*"):
        with _locked(folder) as is_free:
            if is_free:
                shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Yield whether no other process holds the folder. The lock ends with the process, however that ends."""
    with ExitStack() as stack:
        try:
            if sys.platform != "win32":  # There, the files that a process has open cannot be removed anyway.
                import fcntl

                stack.callback(os.close, handle := os.open(folder, os.O_RDONLY | os.O_DIRECTORY))
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_free = True
        except OSError:
            is_free = False
        yield is_free
