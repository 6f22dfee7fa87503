"""The text forms of the IRs, for `--emit` and `--dump-after`. Nothing parses them.

A text shows all that affects the formula, with objects by name, so that the difference between
two texts is what a pass did. Few runs have a `transition_system`, so its printer is not
imported here.
"""

from qbfc.ir.printing.circuit import circuit_lines
from qbfc.ir.printing.constraints import constraint_lines
from qbfc.ir.printing.lifted import lifted_lines
from qbfc.ir.printing.notation import statement_text

__all__ = ["circuit_lines", "constraint_lines", "lifted_lines", "statement_text"]
