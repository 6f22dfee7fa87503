"""Templates that hand values from one step to the next."""

from collections.abc import Hashable

from qbfc.ir.template import Ports, Template

BEFORE = "before"


class SequentialTemplate(Template):
    """`initial` collects what each latch holds before the first step."""

    def __init__(self, initial: Ports) -> None:
        super().__init__()
        self._initial = initial

    def latch(self, key: Hashable, initial: int) -> int:
        """The value that the previous step stored under `key`."""
        self._initial[key] = initial
        return self.input((BEFORE, key))

    def store(self, key: Hashable, literal: int) -> None:
        self.outputs[key] = literal

    def export(self, literal: int) -> None:
        """Make a literal available to other templates, under itself as the key."""
        self.outputs[literal] = literal
