"""The front end: readers of PDDL, invariants and plan files. It imports only `qbfc.ir`."""
