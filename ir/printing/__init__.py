"""The text forms of the IRs, for `--emit` and `--dump-after`. Nothing parses them.

A text shows all that affects the formula, with objects by name, so that the difference between
two texts is what a pass did.
"""

from qbfc.ir.printing.circuits import circuit_lines
from qbfc.ir.printing.notation import statement_text
from qbfc.ir.printing.tasks import constraint_lines, lifted_lines

__all__ = ["circuit_lines", "constraint_lines", "lifted_lines", "statement_text"]
