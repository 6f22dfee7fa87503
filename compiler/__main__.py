"""`python -m qbfc` does the same as the command `qbfc`."""

from qbfc.cli.main import run_and_exit

run_and_exit()
