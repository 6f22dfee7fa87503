"""The names of configurations: in full for records, and shortened for tables and plots."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qbfc.comparison.record import Record

_UNNAMED_MODES = ("shortest", "at-most")
"""The defaults of a search and of a bound."""
_NOTHING_SPECIAL = "default"
"""The short label of a configuration that has only what all the others have too."""


class Label(NamedTuple):
    """The parts of a name such as `qbf -O2 -landmarks with facts.txt bloqqer+caqe exact`."""

    encoding: str = ""
    level: int | None = None
    passes: str = ""
    solver: str = ""
    preprocessor: str = ""
    invariants: str = ""
    mode: str = ""
    question: str = ""
    opponent: str = ""

    def __str__(self) -> str:
        words = [
            self.encoding,
            "" if self.level is None else f"-O{self.level}",
            self.passes,
            f"with {self.invariants}" if self.invariants else "",
            "+".join(filter(None, (self.preprocessor, self.solver))),
            "" if self.mode in _UNNAMED_MODES else self.mode,
            self.question,
            f"against {self.opponent}" if self.opponent else "",
        ]
        return " ".join(filter(None, words))


class ShortLabels(NamedTuple):
    """The names of some configurations, less the parts that they all have."""

    by_full_name: Mapping[str, str]
    """In the order of the records."""
    shared: str
    """What was left out."""


def short_labels(records: Sequence[Record]) -> ShortLabels:
    """Leave out of each configuration's name what does not tell it from the others."""
    labels = {record.configuration: _label_of(record) for record in records}
    unshortened = ShortLabels({name: name for name in labels}, shared="")
    # A name that is not made of the parts, such as another planner's, cannot be taken apart.
    if len(labels) < 2 or any(str(label) != name for name, label in labels.items()):
        return unshortened

    first = next(iter(labels.values()))
    shared_parts = {
        part: value
        for part, value in first._asdict().items()
        if all(getattr(label, part) == value for label in labels.values())
    }
    blanks = {part: Label._field_defaults[part] for part in shared_parts}
    short = {
        name: str(label._replace(**blanks)) or _NOTHING_SPECIAL for name, label in labels.items()
    }
    if len(set(short.values())) < len(short):
        return unshortened
    return ShortLabels(short, shared=str(Label(**shared_parts)))


def _label_of(record: Record) -> Label:
    return Label(**{part: getattr(record, part) for part in Label._fields})
