"""From a path, a pipe or an archive to one plain file, within the size limits."""

import bz2
import gzip
import lzma
import re
import stat
import sys
import tempfile
import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from srmd._base.files import clear_scratch, scratch_folder
from srmd._readers.formats import SNIFFED, companion, foreign, format_of, header_names
from srmd._readers.source import HEAD, InputError, Options, check_bytes, check_length

STANDARD_INPUT = "-"
_CHUNK = 1 << 22  # bytes
_SCRATCH = ".srmd-unpacked-"
_DEEPEST = 3  # Archives within archives.
_PACKERS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}


def unpacked(file: Path, options: Options, stack: ExitStack) -> tuple[Path, str]:
    """A plain file with the content of `file`, and its format. Scratch copies last as long as `stack`."""
    try:
        if str(file) == STANDARD_INPUT:
            file = _copied(sys.stdin.buffer, options, stack)
        elif not stat.S_ISREG(file.stat().st_mode):
            file = _copied(stack.enter_context(file.open("rb")), options, stack)
        check_bytes(file.stat().st_size)
        file, kind = _described(file, options)
    except OSError as error:
        raise InputError(f"{error.strerror}; give the path of a readable file") from None
    for _ in range(_DEEPEST):
        if kind in _PACKERS:
            file = _copied(stack.enter_context(_PACKERS[kind](file)), options, stack)
        elif kind == "zip":
            archive = stack.enter_context(zipfile.ZipFile(file))
            names = archive.namelist()
            if names and all(name.endswith(".npy") for name in names):
                return file, "a NumPy archive"
            if "[Content_Types].xml" in names:
                check_bytes(sum(member.file_size for member in archive.infolist()))
                return file, "an xlsx workbook"
            if {"mimetype", "content.xml"} <= set(names):
                raise foreign("an OpenDocument file; save it as xlsx or CSV")
            check_bytes((member := _member(archive, options.sheet)).file_size)
            for header in set(header_names(member.filename)) & set(names):
                with archive.open(header) as opened:
                    if companion(header, opened.read(SNIFFED)):
                        raise InputError("it holds a WFDB record, which has several files; unpack it first")
            file = _copied(stack.enter_context(archive.open(member)), options, stack)
        else:
            return file, kind
        file, kind = _described(file, options)
    raise InputError("it is an archive within archives; unpack it first")


def _described(path: Path, options: Options) -> tuple[Path, str]:
    """The file that describes the content, and its format. Bare samples have a header beside them."""
    with path.open("rb") as file:
        head = file.read(SNIFFED + 1)
    for header in map(path.with_name, header_names(path.name)):
        if header.is_file():
            with header.open("rb") as file:
                if kind := companion(header.name, file.read(SNIFFED)):
                    return header, kind
    return path, format_of(head, options)


def _member(archive: zipfile.ZipFile, wanted: str | None) -> zipfile.ZipInfo:
    extra = re.compile(r"/$|__MACOSX/|(^|/)(\.|readme|licen[cs]e)", re.I)
    members = [member for member in archive.infolist() if not extra.search(member.filename)]
    named = [member for member in members if wanted in (member.filename, Path(member.filename).name)]
    if len(named or members) != 1:
        raise InputError(f"choose a file in it with --sheet: {', '.join(repr(m.filename) for m in members)}")
    return (named or members)[0]


def scratch_file(stack: ExitStack) -> Path:
    """A path to write to, in a folder that lasts as long as `stack`."""
    clear_scratch(temporary := Path(tempfile.gettempdir()), _SCRATCH)
    return stack.enter_context(scratch_folder(temporary, _SCRATCH)) / "input"


def _copied(stream: IO[bytes], options: Options, stack: ExitStack) -> Path:
    """Stops at the first chunk that shows the stream to be too long, or of no known format."""
    size = feeds = returns = 0
    chunk = stream.read(_CHUNK)
    is_text = format_of(chunk, options) == "text"
    with (path := scratch_file(stack)).open("wb") as copy:
        while chunk:
            check_bytes(size := size + len(chunk))
            if is_text:
                feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r") * (not feeds)
                check_length((feeds or returns) - HEAD)
            copy.write(chunk)
            chunk = stream.read(_CHUNK)
    return path
