"""pyqbf's Bloqqer as a program: `python pyqbf_bloqqer.py LIBRARY [--option=value ...] FILE`.

The result goes to stdout, and the values of the outer variables that it removed to stderr.

This calls the C library inside pyqbf's extension. pyqbf's own `Bloqqer` class takes no options,
and in 1.1.1.3 it loses the quantifiers of the variables that ∀ expansion makes.
"""

import ctypes
import os
import sys

_UNSATISFIABLE = 20
"""The library's verdict on a false formula, which has no values to tell."""

# Members of the library's `VarValue`. Its third, 0, says that the value is unknown.
_POSITIVE = 1
_NEGATIVE = 2


def main(*arguments: str) -> int | str:
    """Returns Bloqqer's exit code, or else a message for `sys.exit` to print."""
    extension, *options, formula = arguments
    library = ctypes.CDLL(extension)
    if not hasattr(library, "bloqqer_parse"):
        return "this pyqbf does not export Bloqqer; put a `bloqqer` program on PATH"
    for option in options:
        name, value = option.removeprefix("--").split("=")
        if not library.bloqqer_set_option_val(name.encode(), int(value)):
            return f"invalid option {option}"
    library.bloqqer_parse(os.fsencode(formula))
    code: int = library.bloqqer_preprocess()
    library.bloqqer_print()
    if code != _UNSATISFIABLE:
        print("V", *_known_literals(library, formula), 0, file=sys.stderr)
    return code


def _known_literals(library: ctypes.CDLL, formula: str) -> list[int]:
    with open(formula) as lines:
        header = next(line for line in lines if line.startswith("p"))
    _p, _cnf, variable_count, _clause_count = header.split()
    literals = []
    for variable in range(1, int(variable_count) + 1):
        value = library.bloqqer_getvalue(variable)
        if value == _POSITIVE:
            literals.append(variable)
        elif value == _NEGATIVE:
            literals.append(-variable)
    return literals


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
