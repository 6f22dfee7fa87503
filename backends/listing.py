"""What QCIR, QDIMACS and DIMACS have in common: a numbering of their own, and comments on it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from qbfc.backends.legend import legend_of
from qbfc.backends.variable_map.writing import (
    FileLiteral,
    as_comment,
    map_comments,
    mapped_literals,
)
from qbfc.ir.circuit import Circuit
from qbfc.ir.encoded import Encoded


class Listing(ABC):
    """A circuit in the numbering of one file format."""

    format: ClassVar[str]
    quantifiers: ClassVar[bool]
    """Whether the format can hold a ∀ block."""

    @abstractmethod
    def __init__(self, circuit: Circuit, wanted: Sequence[int] = ()) -> None:
        """`wanted` are the literals that a solver's values, or the variable map, must refer to."""

    @abstractmethod
    def literal(self, wanted: int) -> FileLiteral:
        """What stands for a wanted literal in the file."""

    @property
    @abstractmethod
    def line_count(self) -> int:
        """The number of lines after the comments."""

    @abstractmethod
    def text(self, comments: Iterable[str] = ()) -> Iterator[str]:
        """The file, in chunks."""

    @abstractmethod
    def numbering(self) -> tuple[dict[int, int], int]:
        """The file's number for each of the circuit's nodes that has one, and its highest."""

    @classmethod
    def legend(cls, encoded: Encoded) -> dict[int, str]:
        """What each number stands for, in the file that `render` gives."""
        listing = cls(encoded.circuit, mapped_literals(encoded.plan_map))
        return legend_of(encoded, *listing.numbering())

    @classmethod
    def render(cls, encoded: Encoded, with_legend: bool = False) -> Iterator[str]:
        """The file with its variable map."""
        listing = cls(encoded.circuit, mapped_literals(encoded.plan_map))
        comments = list(map(as_comment, encoded.made_by))
        if encoded.shown is not None:
            # This is how a projected model counter is told which variables to count over.
            numbers = [str(abs(listing.literal(variable))) for variable in encoded.shown]
            comments.append(" ".join(["p show", *numbers, "0"]))
        if with_legend:
            legend = legend_of(encoded, *listing.numbering())
            comments += [as_comment(f"legend {number} {text}") for number, text in legend.items()]
        comments += map_comments(encoded, listing.literal, listing.line_count)
        return listing.text(comments)


# Turns many literals into text, without a Python loop over them.
#
# Each literal's text is looked up in a table of equally long entries, which are padded with NUL
# bytes. The padding is then deleted.


class LiteralTexts:
    """The texts of the literals up to `highest`. Each is followed by `separator`.

    The number 0 is no literal, and stands for `end_of_line`. That must be no longer than the
    separator and two more bytes.
    """

    def __init__(self, highest: int, separator: bytes, end_of_line: bytes) -> None:
        digit_count = len(str(highest))
        # An entry is a sign, the digits and the separator. A negative literal indexes from the end.
        self._entry_length = 1 + digit_count + len(separator)
        letters = np.zeros((2 * highest + 1, self._entry_length), dtype=np.uint8)

        positive = letters[1 : highest + 1]
        remaining = np.arange(1, highest + 1, dtype=np.int32)
        for column in range(digit_count, 0, -1):
            # A number that has run out of digits gets padding rather than a leading zero.
            positive[:, column] = np.where(remaining, remaining % 10 + ord("0"), 0)
            remaining //= 10
        positive[:, -len(separator) :] = list(separator)

        # These are the entries -1, -2 and so on.
        negative = letters[:highest:-1]
        negative[:] = positive
        negative[:, 0] = ord("-")

        letters[0, : len(end_of_line)] = list(end_of_line)
        self._entries = letters.view(f"V{self._entry_length}").ravel()

    def padded(self, literals: NDArray[np.integer]) -> NDArray[np.uint8]:
        """Return a row of letters for each literal. The last columns hold the separator."""
        letters: NDArray[np.uint8] = self._entries.take(literals.ravel()).view(np.uint8)
        return letters.reshape(-1, self._entry_length)


def without_padding(letters: NDArray[np.uint8]) -> str:
    return letters.tobytes().translate(None, delete=b"\0").decode("ascii")
