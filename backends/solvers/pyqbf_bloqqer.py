"""pyqbf's Bloqqer as a program: `python pyqbf_bloqqer.py INPUT OUTPUT`."""

import sys
from importlib import import_module


def main(source: str, target: str) -> int:
    # pyqbf is optional, and has no type annotations.
    formula, process = import_module("pyqbf.formula"), import_module("pyqbf.process")
    with open(source) as stream:
        result = process.Bloqqer().preprocess(formula.PCNF(from_fp=stream))
    if isinstance(result, bool):
        return 10 if result else 20
    with open(target, "w") as stream:
        result.to_fp(stream)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
