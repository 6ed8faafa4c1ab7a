"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock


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
    folder = parent / (prefix + secrets.token_hex(8))
    with _locked(folder):  # before it exists, or another call could clear it in between
        folder.mkdir(mode=0o700)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def clear_scratch(parent: Path, prefix: str) -> None:
    """Remove the scratch folders that killed processes have left."""
    for folder in filter(Path.is_dir, parent.glob(f"{prefix}*")):
        with _locked(folder) as is_free:
            if is_free:
                shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Yield whether no other process holds the folder. The lock ends with the process, however that ends."""
    lock, is_free = folder.with_name(f"{folder.name}.lock"), False
    try:
        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # It is held, or the file system has no locks.
                stack.enter_context(FileLock(lock, timeout=0))
                is_free = True
            yield is_free
    finally:
        if not folder.exists():
            with suppress(OSError):
                lock.unlink()
