"""The interface of a back end, which a plug-in implements too."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from qbfc.ir.encoded import Encoded


@dataclass(frozen=True)
class Backend:
    """A file format that a circuit can be written in."""

    name: str
    description: str
    suffixes: tuple[str, ...]
    """File name endings, with their dot, that ask for this format."""
    quantifiers: bool
    """Whether the format can hold a ∀ block."""
    render: Callable[[Encoded], Iterable[str]]
    """Gives the file's text in chunks."""
    takes_instances: bool = False
    """Whether it understands `Circuit.instances`, as only qbfc's own CNF writer does."""
    any_prefix: bool = False
    """Whether it takes blocks past `Block.INNER`. If not, it never gets more than ∃∀∃."""
