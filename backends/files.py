"""Files that are written whole or not at all, and compressed as their names say.

The text goes to a draft in the same folder, which is then renamed. A rename is atomic, so a reader
sees the old file or the new one, whenever qbfc is stopped.
"""

import os
import stat
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext, suppress
from io import BufferedIOBase
from pathlib import Path
from typing import Literal

from qbfc.ir.diagnostics import FilePath, UsageError

COMPRESSION_SUFFIXES = (".gz", ".xz", ".bz2")

# These levels favour speed, since a formula can have gigabytes.
_GZIP_LEVEL = 4
_XZ_PRESET = 1


def write_atomically(
    path: FilePath, chunks: Iterable[str | bytes], inputs: Iterable[FilePath] = ()
) -> None:
    """Replace the file only once all of its text is written, and never if it is one of `inputs`.

    A link is followed. A device or pipe is written in place, and its reader may leave early.
    """
    name = os.fspath(path)
    suffix = Path(name).suffix.lower()
    try:
        existing = _status(name)
        _refuse_inputs(name, existing, inputs)
        descriptor = _open_descriptor(name)
        names_a_folder = not os.path.basename(name)
        is_special = existing is not None and not stat.S_ISREG(existing.st_mode)
        if descriptor is not None:
            # Opening it anew would truncate what the shell opened with `>>`.
            with open(descriptor, "wb", closefd=False) as stream:
                _write(stream, suffix, chunks)
        elif names_a_folder or is_special:
            # A device or pipe cannot be replaced. For a folder, `open` gives the right error.
            with open(name, "wb") as stream:
                _write(stream, suffix, chunks)
        else:
            _replace(os.path.realpath(name), existing, suffix, chunks)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise UsageError(f"cannot write '{name}': {error.strerror or error}") from None


def check_writable(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    """Raise now what `write_atomically` would raise after a long computation, as far as known."""
    name = os.fspath(path)
    with suppress(OSError):
        _refuse_inputs(name, _status(name), inputs)
    if os.path.isdir(name) or not os.path.isdir(os.path.dirname(name) or "."):
        raise UsageError(f"cannot write '{name}': it is a folder, or its folder does not exist")


def through_codec(
    stream: BufferedIOBase, suffix: str, mode: Literal["rb", "wb"]
) -> AbstractContextManager[BufferedIOBase]:
    """A view of the stream that (de)compresses as the suffix says."""
    if suffix == ".gz":
        import gzip

        # Neither a name nor a time goes into the header, so equal text gives equal bytes.
        return gzip.GzipFile("", mode, compresslevel=_GZIP_LEVEL, fileobj=stream, mtime=0)
    if suffix == ".xz":
        import lzma

        preset = _XZ_PRESET if mode == "wb" else None
        return lzma.LZMAFile(stream, mode, preset=preset)  # type: ignore[arg-type]
    if suffix == ".bz2":
        import bz2

        return bz2.BZ2File(stream, mode)
    return nullcontext(stream)


def _status(name: str) -> os.stat_result | None:
    try:
        return os.stat(name)
    except FileNotFoundError:
        return None


def _refuse_inputs(name: str, existing: os.stat_result | None, inputs: Iterable[FilePath]) -> None:
    """Raise if the file is one of the inputs, under whatever name or link."""
    if existing is None or not stat.S_ISREG(existing.st_mode):
        return
    for source in inputs:
        with suppress(OSError):
            if os.path.samestat(existing, os.stat(source)):
                raise UsageError(f"cannot write '{name}': it is the input '{os.fspath(source)}'")


def _open_descriptor(name: str) -> int | None:
    """The open file that a name such as /dev/stdout stands for, through any links."""
    while True:
        folder, entry = os.path.split(name)
        if entry.isdecimal() and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            return int(entry)
        if not os.path.islink(name):
            return None
        name = os.path.join(folder, os.readlink(name))


def _replace(
    target: str, existing: os.stat_result | None, suffix: str, chunks: Iterable[str | bytes]
) -> None:
    """Write a draft with the permissions of the existing file, and rename it to `target`."""
    if existing and not os.access(target, os.W_OK):
        # A rename would get past the file's write protection.
        raise PermissionError("Permission denied")
    draft = os.path.join(os.path.dirname(target), f".qbfc-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            if existing:
                os.chmod(draft, stat.S_IMODE(existing.st_mode))
            _write(stream, suffix, chunks)
        os.replace(draft, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise


def _write(stream: BufferedIOBase, suffix: str, chunks: Iterable[str | bytes]) -> None:
    with through_codec(stream, suffix, "wb") as output:
        for chunk in chunks:
            if isinstance(chunk, str):
                output.write(chunk.encode(errors="surrogateescape"))
            else:
                output.write(chunk)
