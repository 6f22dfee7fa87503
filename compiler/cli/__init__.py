"""The command line: a thin layer over the Python API.

`main` is the entry point, and `dispatch` picks one of the `COMMANDS`. All share the exit codes.
Importing the compiler takes longer than most small tasks, so each command imports only what it
uses, some of it inside functions.
"""

COMMANDS = {
    "compile": "write a formula; this word may be left out",
    "solve": "find a plan, or show that there is none",
    "check": "report a domain's or a task's errors and warnings",
    "validate": "check a plan",
    "verify": "check a certificate that a plan is shortest, or that there is none",
    "decode": "turn a solver's output for a formula into a plan",
    "compare": "measure encodings, pipelines and solvers on a set of tasks",
    "list": "show the passes, encodings, back ends or solvers",
}
"""The commands with their purposes. Each is a module here with `parser()` and `run(arguments)`."""


DONE = 0
FAILED = 1
"""qbfc, a plug-in or a solver failed."""
BAD_USAGE = 2
"""The arguments or an input file are faulty."""
NO = 3
"""The answer is no: there is no plan, or the given one is invalid."""
LIMIT = 4
"""A limit of time, memory or size was reached, or the user interrupted."""
