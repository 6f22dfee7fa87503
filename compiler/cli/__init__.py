"""The command line: a thin layer over the Python API.

`main` is the entry point, and `dispatch` picks one of the modules that `commands` lists.
Importing the compiler takes longer than most small tasks, so each command imports only what it
uses, some of it inside functions.
"""
