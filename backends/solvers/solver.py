"""The interfaces of solvers and preprocessors, which a plug-in implements too."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from qbfc.backends.backend import in_three_blocks
from qbfc.ir.circuit import Circuit
from qbfc.ir.diagnostics import UsageError
from qbfc.ir.encoded import Encoded

if TYPE_CHECKING:
    from qbfc.backends.listing import Listing


class Answer(NamedTuple):
    """A solver's verdict on a circuit."""

    is_true: bool
    values: Mapping[int, bool]
    """The truth of those wanted literals that the solver gave a value, which may be none."""
    by_preprocessor: bool = False
    """Whether the preprocessor decided the formula alone."""

    def translated(self, listing: "Listing", wanted: Sequence[int]) -> "Answer":
        """The answer with values of the wanted literals, in place of the file's variables."""
        if not self.is_true or not self.values:
            return self._replace(values={})
        values = {}
        for literal in wanted:
            in_file = listing.literal(literal)
            if isinstance(in_file, bool):
                values[literal] = in_file
            elif abs(in_file) in self.values:
                values[literal] = self.values[abs(in_file)] == (in_file > 0)
        return self._replace(values=values)


class Simplified(NamedTuple):
    """What a preprocessor found, beside the formula that it wrote."""

    verdict: bool | None
    """None unless the preprocessor decided the formula."""
    values: Mapping[int, bool]
    """The values of variables that it removed, if it tells them."""


@dataclass(frozen=True)
class Tool(ABC):
    """A solver or a preprocessor."""

    name: str
    format: str
    """What it reads: the name of a back end."""
    installation: str
    """How to get it."""

    @abstractmethod
    def is_installed(self) -> bool: ...

    def version(self) -> str:
        """Which release or build this is, for the records of a comparison. Empty if unknown."""
        return ""

    def require_installed(self) -> None:
        if not self.is_installed():
            raise UsageError(f"'{self.name}' is not installed; {self.installation}")


class Preprocessor(Tool):
    """Simplifies a formula's file before a solver reads it."""

    @abstractmethod
    def simplify(self, formula: Path, output: Path) -> Simplified:
        """Decide the formula, or write one that is just as true to `output`."""


class Solver(Tool):
    """Decides circuits. A subclass has `is_installed` and `decide`."""

    @property
    def quantifiers(self) -> bool:
        """Whether it takes a ∀ block."""
        # The embedded solver reads no file, so most searches need not import the writers.
        from qbfc.backends.formats import FORMATS

        return FORMATS[self.format].quantifiers

    @property
    def any_prefix(self) -> bool:
        """Whether it takes blocks past `Block.INNER`. If not, it never gets more than ∃∀∃."""
        return False

    @property
    def takes_instances(self) -> bool:
        """Whether it understands `Circuit.instances`, as only qbfc's own solvers do."""
        return False

    @property
    def incremental_engine(self) -> str | None:
        """Its name for a `Session`, if it takes added clauses, assumptions and conflict budgets."""
        return None

    @property
    def is_expansion(self) -> bool:
        """Whether it is the embedded QBF solver, which a search can pause and feed step by step."""
        return False

    def require_usable(self, preprocessor: Preprocessor | None = None) -> None:
        """Raise a UsageError unless `decide` can be called with this preprocessor."""
        if preprocessor and preprocessor.format != self.format:
            raise UsageError(
                f"'{preprocessor.name}' works on {preprocessor.format}, "
                f"but '{self.name}' reads {self.format}"
            )
        self.require_installed()
        if preprocessor:
            preprocessor.require_installed()

    def answer(
        self, encoded: Encoded, wanted: Sequence[int] = (), preprocessor: Preprocessor | None = None
    ) -> Answer:
        """Decide the circuit. A solver that needs the plan map too overrides this."""
        if not self.any_prefix:
            encoded = in_three_blocks(self.name, encoded)
        return self.decide(encoded.circuit, wanted, preprocessor)

    @abstractmethod
    def decide(
        self, circuit: Circuit, wanted: Sequence[int] = (), preprocessor: Preprocessor | None = None
    ) -> Answer:
        """The circuit's truth, and values for some of the `wanted` literals of the outer block.

        After a preprocessor the values are only guesses. Any failure is a SolverError.
        """


def package_version(name: str) -> str:
    """A Python package's name and release. Empty if it is not installed."""
    # Only a comparison asks, and this import is slow.
    from importlib import metadata

    try:
        return f"{name} {metadata.version(name)}"
    except metadata.PackageNotFoundError:
        return ""
