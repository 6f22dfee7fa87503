"""pyqbf's Bloqqer as a program: `python pyqbf_bloqqer.py LIBRARY [--option=value ...] FILE`.

The result goes to stdout, and the values of the outer variables that it removed to stderr.

This calls the C library inside pyqbf's extension. pyqbf's own `Bloqqer` class takes no options,
and in 1.1.1.3 it loses the quantifiers of the variables that ∀ expansion makes.
"""

import ctypes
import os
import sys

_UNSATISFIABLE = 20
_SIGNS = {1: 1, 2: -1}
"""From the library's `VarValue`, in which 0 is unknown."""


def main(*arguments: str) -> int | str:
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
        with open(formula) as lines:
            count = next(int(line.split()[2]) for line in lines if line.startswith("p"))
        signs = ((_SIGNS.get(library.bloqqer_getvalue(v)), v) for v in range(1, count + 1))
        print("V", *(sign * variable for sign, variable in signs if sign), 0, file=sys.stderr)
    return code


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
