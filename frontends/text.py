"""The one place that reads a user's text file: encodings, line ends, gzip and standard input."""

import io
import os
import re
import sys
import unicodedata
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import BinaryIO

from qbfc.ir.diagnostics import Diagnostic, FilePath, InputError, did_you_mean

STDIN = "-"
MAX_FILE_BYTES = 256 << 20

_CHUNK_BYTES = 1 << 20
_GZIP_MAGIC = b"\x1f\x8b"
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


@dataclass(frozen=True)
class Source:
    """Decoded text whose lines end in a line feed, and the name that messages give it."""

    name: str
    text: str

    @classmethod
    def of(cls, name: str, text: str) -> "Source":
        """Even out what editors vary and readers cannot see."""
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        # DOS tools end a file with Ctrl-Z.
        text = text.replace("\x1a", "")
        if not text.isascii():
            text = re.sub("[\x85\u2028\u2029]", "\n", text)
            text = re.sub("[\xad\u200b\u200e\u200f\u2060\ufeff]", "", text)
            text = unicodedata.normalize("NFC", text)
        return cls(name, text)

    @cached_property
    def code(self) -> str:
        """The text in lower case with its `;` comments blanked, every character in its place."""
        code = re.sub(r";.*", lambda comment: " " * len(comment[0]), self.text)
        if not code.isascii():
            code = re.sub("[\u2010-\u2015\u2212]", "-", code)
            # The only letter whose lower case is longer than itself.
            code = code.replace("\u0130", "i")
        return code.lower()

    def diagnostic(self, offset: int, message: str, severity: str = "error") -> Diagnostic:
        """A message about the character at `offset`, safe to print whatever words it quotes."""
        start = self.text.rfind("\n", 0, offset) + 1
        end = self.text.find("\n", offset)
        line = self.text[start : end if end >= 0 else None]
        message = re.sub(r"(\S{100})\S{20,}", r"\1...", message)
        message = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
        number = self.text.count("\n", 0, start) + 1
        return Diagnostic(message, self.name, number, offset - start + 1, line, severity)


def read_source(path: FilePath, limit: int = MAX_FILE_BYTES) -> Source:
    """Read a file, or standard input for "-", of at most `limit` bytes before and after gunzip."""
    path = os.fspath(path)
    name = "<stdin>" if path == STDIN else path
    try:
        return Source.of(name, decode_text(_read_bytes(path, limit)))
    except FileNotFoundError:
        reason = f"no such file{_similar_file(path)}"
    except OSError as error:
        reason = f"cannot read the file: {error.strerror or error}"
    except (EOFError, zlib.error):
        reason = "the gzip data is damaged or cut short"
    except UnicodeError:
        reason = "the file starts as UTF-16 or UTF-32 text, but is damaged or cut short"
    except ValueError as error:
        reason = str(error)
    raise InputError(Diagnostic(reason, name))


def _read_bytes(path: str, limit: int) -> bytes:
    if path != STDIN:
        with open(path, "rb") as file:
            data = _read_at_most(file, limit)
    elif sys.stdin is None:
        raise ValueError("standard input is closed")
    else:
        data = _read_at_most(sys.stdin.buffer, limit)
    if not data.startswith(_GZIP_MAGIC):
        return data
    import gzip

    with gzip.open(io.BytesIO(data)) as unpacked:
        return _read_at_most(unpacked, limit)


def _read_at_most(stream: BinaryIO | io.BufferedIOBase, limit: int) -> bytes:
    chunks = []
    size = 0
    while chunk := stream.read(_CHUNK_BYTES):
        chunks.append(chunk)
        size += len(chunk)
        if size > limit:
            raise ValueError(f"the file holds more than the limit of {limit:,} bytes")
    return b"".join(chunks)


def decode_text(data: bytes) -> str:
    """Raises a ValueError for what is no text."""
    encoding = _wide_encoding(data)
    text = data.decode(encoding) if encoding else _decode_narrow(data)
    if "\0" in text:
        raise ValueError("this is not a text file (of compressed files, only gzip is read)")
    return text


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, known by a byte-order mark or by the zeros of a first ASCII character."""
    for encoding in _WIDE_ENCODINGS:
        mark = "\ufeff".encode(encoding)
        first = data[: len(mark)].decode(encoding, "replace")
        if data.startswith(mark) or "\t" <= first <= "~":
            return encoding
    return None


def _decode_narrow(data: bytes) -> str:
    """UTF-8, with any stray byte as Windows-1252: Latin-1 and mixed files then read right."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        legacy = bytes(range(128, 256)).decode("cp1252", "replace")
        return data.decode(errors="surrogateescape").translate(dict(enumerate(legacy, 0xDC80)))


def _similar_file(path: str) -> str:
    folder, name = os.path.split(path)
    try:
        return did_you_mean(name, os.listdir(folder or os.curdir))
    except OSError:
        return ""
