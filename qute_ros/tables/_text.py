"""Decodes users' files, however they were saved. Every reader starts here."""

from __future__ import annotations

import codecs
import gzip
import io
import logging
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator

from qute_ros._errors import InputError

FilePath = str | os.PathLike[str]

_BLOCK = 1 << 20
_CUT_ARCHIVE = "the gzip archive is damaged or cut short."
_PADDING = "\x1a"  # stands in for the NULs that pad a log's words, and is no part of a number
_GZIP = b"\x1f\x8b"
_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x89MCAP": "a ROS bag",
    b"SQLite format 3": "a ROS bag or a database",
}


def native(name: str) -> str:
    """Return a path that a file names, as the system takes it. An ASCII locale hides UTF-8."""
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return os.fsdecode(name.encode("utf-8", "surrogateescape"))
    return name


def legible(name: str) -> str:
    """Return a path or an argument as text that can be written to a file. This undoes `native`."""
    return name.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def read_text(path: FilePath, *, limit: int) -> str:
    """Return the text of a file of at most `limit` bytes, with "\\n" as its line end."""
    return unicodedata.normalize("NFC", open_text(path, limit=limit).read())


def open_text(path: FilePath, *, limit: int) -> io.TextIOWrapper:
    """Like `read_text`, but decode a line at a time, since a string can take 4 bytes a letter."""
    return _decode(path, read_bytes(path, limit=limit), lenient=False)


def open_log_text(path: FilePath, *, limit: int) -> tuple[io.TextIOWrapper, bool]:
    """Like `open_text`, for a file whose numbers matter and whose words need not.

    Bytes in an unknown encoding become escapes such as \\xe9. A power cut may leave zeros in place
    of a file's end, or an archive unfinished. The line that was cut is left out, and the second
    result says so.
    """
    data, is_cut = _read(path, limit)
    if b"\n" in data and _unicode_encoding(data) == "utf-8-sig":
        is_cut |= data.endswith(b"\0")
        if is_cut:
            data = data[: data.rindex(b"\n") + 1]
        if b"\0" not in data[: data.index(b"\n")]:  # a binary file seldom begins with a line
            data = data.replace(b"\0", _PADDING.encode())
    elif is_cut:
        raise InputError(path, _CUT_ARCHIVE)
    return _decode(path, data, lenient=True), is_cut


def _decode(path: FilePath, data: bytes, *, lenient: bool) -> io.TextIOWrapper:
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(path, f"this is {kind}, not text. Export it as text, such as CSV.")
    encoding = _unicode_encoding(data)
    try:
        _check(path, data, encoding)
    except UnicodeError:
        encoding = _code_page(path, data, encoding, lenient=lenient)
    return io.TextIOWrapper(io.BytesIO(data), encoding, "backslashreplace", newline=None)


def read_bytes(path: FilePath, *, limit: int) -> bytes:
    """Return the contents of a file, unpacked if it is gzip."""
    data, is_cut = _read(path, limit)
    if is_cut:
        raise InputError(path, _CUT_ARCHIVE)
    return data


def _read(path: FilePath, limit: int) -> tuple[bytes, bool]:
    """Return what a file holds, and whether it is an archive that breaks off."""
    too_large = InputError(path, f"the file is larger than the limit of {limit:,} bytes.")
    data = io.BytesIO()
    try:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size > limit:
                raise too_large
            _copy(file, data, too_large, limit)  # a pipe does not tell its size
        if data.getbuffer()[:2] == _GZIP:
            packed, data = data.getvalue(), io.BytesIO()
            try:
                _copy(gzip.GzipFile(fileobj=io.BytesIO(packed)), data, too_large, limit)
            except (EOFError, zlib.error, gzip.BadGzipFile):
                if not packed.endswith(b"\0"):
                    raise
                data = io.BytesIO()  # the zeros that a power cut left have unpacked as more rows
                _copy(
                    gzip.GzipFile(fileobj=io.BytesIO(packed.rstrip(b"\0"))), data, too_large, limit
                )
    except FileNotFoundError:
        raise InputError(path, "there is no such file.") from None
    except IsADirectoryError:
        raise InputError(path, "this is a folder, not a file.") from None
    except EOFError:
        return data.getvalue(), True
    except (gzip.BadGzipFile, zlib.error):
        raise InputError(path, _CUT_ARCHIVE) from None
    except OSError as error:
        raise InputError(path, f"cannot read it: {error.strerror or error}.") from None
    return data.getvalue(), False


def _copy(source: io.BufferedIOBase, target: io.BytesIO, too_large: InputError, limit: int) -> None:
    while block := source.read1(_BLOCK):
        if target.tell() + len(block) > limit:
            raise too_large
        target.write(block)


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as a zero beside each ASCII letter.
    even, odd = data[0:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8-sig"


def _blocks(data: bytes, encoding: str, errors: str = "strict") -> Iterator[str]:
    text = io.TextIOWrapper(io.BytesIO(data), encoding, errors, newline=None)
    while block := text.read(_BLOCK):
        yield block


def _check(path: FilePath, data: bytes, encoding: str, errors: str = "strict") -> None:
    if any("\0" in block for block in _blocks(data, encoding, errors)):
        cause = "there is a NUL character here, so the file is damaged or is not text."
        raise InputError(path, cause, _line_of("\0", data, encoding))


def _line_of(pattern: str, data: bytes, encoding: str) -> int | None:
    line = 1
    for block in _blocks(data, encoding, "replace"):
        if match := re.search(pattern, block):
            return line + block.count("\n", 0, match.start())
        line += block.count("\n")
    return None


def _code_page(path: FilePath, data: bytes, tried: str, *, lenient: bool) -> str:
    """Return Windows' Western code page if it is a fair guess. A file does not name its own."""
    line = _line_of("\ufffd", data, tried)
    if tried != "utf-8-sig":
        raise InputError(path, f"the {tried[:6].upper()} text is damaged or cut short.", line)
    some_utf8 = data.startswith(codecs.BOM_UTF8) or not all(
        block.isascii() for block in _blocks(data, tried, "ignore")
    )
    # Western words have few accents in a row; Cyrillic, Greek and Asian ones are all such bytes.
    if some_utf8 or _line_of(r"[^\x00-\x7f]{4}|\ufffd", data, "cp1252"):
        if lenient:
            _check(path, data, tried, "replace")
            return tried
        cause = "this line is not UTF-8, and its encoding cannot be told. Save the file as UTF-8."
        raise InputError(path, cause, line)
    _check(path, data, "cp1252")
    logging.getLogger(__name__).warning(
        "%s, line %s: this is not UTF-8, so the file is read as Windows-1252.", path, line
    )
    return "cp1252"
