"""What the formats that solvers read have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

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

    @classmethod
    def render(cls, encoded: Encoded) -> Iterator[str]:
        """The file with its variable map."""
        listing = cls(encoded.circuit, encoded.plan_map.literals())
        return listing.text(map_comments(encoded, listing.literal, listing.line_count))
