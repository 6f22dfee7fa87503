"""The one place that reads a user's text: encodings, line ends, gzip and standard input.

Every reader of the front end starts from a `Source`, and so accepts the same files.
"""

import io
import os
import re
import sys
import unicodedata
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol, TypeAlias

from qbfc.ir.diagnostics import Diagnostic, FilePath, InputError, did_you_mean, printable

STDIN = "-"
MAX_FILE_BYTES = 256 << 20
"""Far above any benchmark, and low enough that a wrong file or a gzip bomb cannot fill memory."""

_CHUNK_BYTES = 1 << 20
_GZIP_MAGIC = b"\x1f\x8b"
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_FIRST_ESCAPED_BYTE = 0xDC80
"""The code point that Python's `surrogateescape` gives to the byte 128."""

_DOS_END_OF_FILE = "\x1a"
_UNICODE_LINE_ENDS = "[\x85\u2028\u2029]"
_INVISIBLE_CHARACTERS = "[\xad\u200b\u200e\u200f\u2060\ufeff]"
_TYPOGRAPHIC_DASHES = "[\u2010-\u2015\u2212]"
_OVERLONG_WORD = r"(\S{100})\S{20,}"
"""A message shows only the first group of such a word."""


class OpenFile(Protocol):
    """A file that is open for reading, in text or in binary mode."""

    def read(self, size: int, /) -> str | bytes: ...


InputFile: TypeAlias = FilePath | OpenFile
"""A path, "-" for standard input, or an open file."""


class Span(NamedTuple):
    """The characters of a text from offset `start` up to, but not including, `end`."""

    start: int
    end: int


@dataclass(frozen=True)
class Source:
    """Decoded text whose lines end in a line feed, and the name that messages give it.

    Readers scan `code`, and messages quote `text`. An offset means the same place in both.
    """

    name: str
    text: str
    code_spans: tuple[Span, ...] | None = None
    """The parts of the text that are to be read, in order. None stands for all of it."""

    @classmethod
    def of(cls, name: str, text: str) -> "Source":
        """Make a source, evening out what editors vary and people cannot see."""
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        text = text.replace(_DOS_END_OF_FILE, "")
        if not text.isascii():
            text = re.sub(_UNICODE_LINE_ENDS, "\n", text)
            text = re.sub(_INVISIBLE_CHARACTERS, "", text)
            text = unicodedata.normalize("NFC", text)
        return cls(name, text)

    def restricted_to(self, spans: Iterable[Span]) -> "Source":
        """Return the same text, of which readers see only these spans."""
        return replace(self, code_spans=tuple(spans))

    @cached_property
    def code(self) -> str:
        """The text in lower case, with spaces in place of comments and of all that is not read."""
        code = self.text
        if self.code_spans is not None:
            code = _blank_outside(code, self.code_spans)
        code = re.sub(r";.*", lambda comment: " " * len(comment[0]), code)
        if not code.isascii():
            code = re.sub(_TYPOGRAPHIC_DASHES, "-", code)
            # The lower case of this one letter is longer than itself, and would shift offsets.
            code = code.replace("\u0130", "i")
        return code.lower()

    def line_at(self, offset: int) -> int:
        """Return the number, from 1, of the line that holds this offset."""
        return self.text.count("\n", 0, offset) + 1

    def diagnostic(self, offset: int, message: str, severity: str = "error") -> Diagnostic:
        """Make a message about the character at `offset`, safe to print whatever it quotes."""
        line_start = self.text.rfind("\n", 0, offset) + 1
        line_end = self.text.find("\n", offset)
        if line_end < 0:
            line_end = len(self.text)
        return Diagnostic(
            printable(re.sub(_OVERLONG_WORD, r"\1...", message)),
            file=self.name,
            line=self.line_at(offset),
            column=offset - line_start + 1,
            source_line=self.text[line_start:line_end],
            severity=severity,
        )

    def warning(self, offset: int, message: str) -> Diagnostic:
        return self.diagnostic(offset, message, severity="warning")


def _blank_outside(text: str, spans: Iterable[Span]) -> str:
    pieces = []
    position = 0
    for start, end in spans:
        pieces.append(re.sub(r".", " ", text[position:start]))
        pieces.append(text[start:end])
        position = end
    pieces.append(re.sub(r".", " ", text[position:]))
    return "".join(pieces)


def path_of(file: InputFile) -> str | None:
    """Return the path as given, or the one that an open file was opened by, if it has one."""
    path = file if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    if isinstance(path, str | os.PathLike):
        return os.fsdecode(path) or None
    return None


def read_source(
    file: InputFile, limit: int = MAX_FILE_BYTES, *, default_name: str = "<file>"
) -> Source:
    """Read a file of at most `limit` bytes, before and after gunzip.

    An open file is read from its current position, and left open. If it has no name, messages
    call it `default_name`.
    """
    if isinstance(file, str | os.PathLike):
        file = os.fspath(file)
        name = "<stdin>" if file == STDIN else file
    else:
        name = path_of(file) or default_name
    try:
        return Source.of(name, _read_text(file, limit))
    except FileNotFoundError:
        reason = f"no such file{_similar_file(name)}"
    except OSError as error:
        reason = f"cannot read the file: {error.strerror or error}"
    except (EOFError, zlib.error):
        reason = "the gzip data is damaged or cut short"
    except UnicodeError:
        reason = "the file starts as UTF-16 or UTF-32 text, but is damaged or cut short"
    except ValueError as error:
        reason = str(error)
    raise InputError(Diagnostic(reason, name))


def _read_text(file: str | OpenFile, limit: int) -> str:
    if not isinstance(file, str):
        content = _read_at_most(file, limit)
    elif file != STDIN:
        with open(file, "rb") as opened:
            content = _read_at_most(opened, limit)
    elif sys.stdin is None:
        raise ValueError("standard input is closed")
    else:
        content = _read_at_most(sys.stdin.buffer, limit)

    if isinstance(content, bytes) and content.startswith(_GZIP_MAGIC):
        import gzip  # Few runs need it, and every run pays for an import at the top.

        with gzip.open(io.BytesIO(content)) as unpacked:
            content = _read_at_most(unpacked, limit)
    if isinstance(content, bytes):
        return decode_text(content)
    if "\0" in content:
        raise ValueError("this is not text in the encoding it was opened with; open it as binary")
    return content


def _read_at_most(file: OpenFile, limit: int) -> str | bytes:
    """Read to the end in chunks, so that an endless stream is refused before memory runs out."""
    text_chunks: list[str] = []
    binary_chunks: list[bytes] = []
    size = 0
    try:
        while chunk := file.read(_CHUNK_BYTES):
            if isinstance(chunk, str):
                text_chunks.append(chunk)
            else:
                binary_chunks.append(chunk)
            size += len(chunk)
            if size > limit:
                raise ValueError(f"the file holds more than the limit of {limit:,} bytes")
    except UnicodeDecodeError as error:
        raise ValueError(f"this is not {error.encoding} text; open it as binary") from None
    return "".join(text_chunks) if text_chunks else b"".join(binary_chunks)


def decode_text(data: bytes) -> str:
    """Decode bytes in the encoding that they appear to have. Raise ValueError if not text."""
    encoding = _wide_encoding(data)
    text = data.decode(encoding) if encoding else _decode_narrow(data)
    if "\0" in text:
        raise ValueError("this is not a text file (of compressed files, only gzip is read)")
    return text


def _wide_encoding(data: bytes) -> str | None:
    """Detect UTF-16 or UTF-32, by a byte-order mark or by the zeros of a first ASCII character."""
    for encoding in _WIDE_ENCODINGS:
        mark = "\ufeff".encode(encoding)
        first_character = data[: len(mark)].decode(encoding, "replace")
        if data.startswith(mark) or "\t" <= first_character <= "~":
            return encoding
    return None


def _decode_narrow(data: bytes) -> str:
    """Decode UTF-8, and any stray byte as Windows-1252. Latin-1 and mixed files then read right."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        upper_half = bytes(range(128, 256)).decode("cp1252", "replace")
        character_of_escape = dict(enumerate(upper_half, _FIRST_ESCAPED_BYTE))
        return data.decode(errors="surrogateescape").translate(character_of_escape)


def _similar_file(path: str) -> str:
    folder, name = os.path.split(path)
    try:
        return did_you_mean(name, os.listdir(folder or os.curdir))
    except OSError:
        return ""
