"""What the formats that solvers read have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

from qbfc.backends.legend import legend_comments, legend_of
from qbfc.backends.variable_map import FileLiteral, map_comments
from qbfc.ir.circuit import Circuit
from qbfc.ir.encoded import Encoded


class Listing(ABC):
    """A circuit in the numbering of one file format."""

    format: ClassVar[str]
    quantifiers: ClassVar[bool]

    @abstractmethod
    def __init__(self, circuit: Circuit, wanted: Sequence[int] = ()) -> None:
        """`wanted` are literals of the outer block whose values a solver should be able to tell."""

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
        return legend_of(encoded, *cls(encoded.circuit, encoded.plan_map.literals()).numbering())

    @classmethod
    def render(cls, encoded: Encoded, with_legend: bool = False) -> Iterator[str]:
        """The file with its variable map."""
        listing = cls(encoded.circuit, encoded.plan_map.literals())
        comments = list(map_comments(encoded, listing.literal, listing.line_count))
        if with_legend:
            comments[:0] = legend_comments(legend_of(encoded, *listing.numbering()))
        if encoded.shown is not None:
            numbers = (abs(number) for number in map(listing.literal, encoded.shown))
            comments.insert(0, " ".join(["p show", *map(str, numbers), "0"]))
        return listing.text(comments)
