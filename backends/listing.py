"""What QCIR, QDIMACS and DIMACS have in common: a numbering of their own, and comments on it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

from qbfc.backends.legend import legend_of
from qbfc.backends.variable_map import FileLiteral, as_comment, map_comments, mapped_literals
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
