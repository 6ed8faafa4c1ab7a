"""Reading users' files. A reader is chosen by a file's first bytes, since names mislead."""

from collections.abc import Callable
from pathlib import Path

from srmd._readers import binary, text
from srmd._readers.source import InputError, Options, Recording, Source, choose

__all__ = ["InputError", "Options", "Recording", "read"]

MAX_BYTES = 2_000_000_000
_AUDIO = (
    b"RIFF",
    b"RIFX",
    b"RF64",
    b"fLaC",
    b"OggS",
    b"FORM\0",
    b"ID3\x03",
    b"ID3\x04",
    b"\xff\xfb",
    b"riff.",
)


def read(path: Path, options: Options) -> list[Recording]:
    """The chosen signals of a file. Any fault raises InputError, with the file's name."""
    try:
        return choose(_load(path, options), options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _load(path: Path, options: Options) -> Source:
    try:
        if (size := path.stat().st_size) > MAX_BYTES:
            raise InputError(f"it has {size:,} bytes, past the limit of {MAX_BYTES:,}; cut it in pieces")
        with path.open("rb") as file:
            head = file.read(520)
    except OSError as error:
        raise InputError(f"{error.strerror}; give the path of a readable file") from None
    kind, reader = _format(head)
    if reader is text.read_text:
        return reader(path, options)
    try:
        return reader(path, options)
    except InputError:
        raise
    except Exception as error:  # Each library has its own family of errors for a damaged file.
        reason = getattr(error, "error_string", None) or error
        raise InputError(f"it cannot be read as {kind} ({reason}); export it again") from None


def _format(head: bytes) -> tuple[str, Callable[[Path, Options], Source]]:
    if head.startswith(_AUDIO):
        return "audio", binary.read_audio
    if head.startswith(b"\x93NUMPY"):
        return "a NumPy array", binary.read_npy
    if b"\x89HDF" in (head[:4], head[512:516]):
        return "HDF5", binary.read_hdf5
    if head.startswith(b"MATLAB 5.0 MAT"):
        return "a MATLAB file", binary.read_mat
    if head.startswith(b"PK\x03\x04"):
        return "an xlsx workbook", text.read_spreadsheet
    return "text", text.read_text
