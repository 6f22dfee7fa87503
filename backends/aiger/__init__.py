"""A task as a sequential circuit for hardware model checkers, and their witnesses.

The format is binary AIGER 1.0: Biere, "The AIGER And-Inverter Graph (AIG) Format" (2007). It needs
no bound on the steps, so a model checker can also prove that there is no plan at all.
"""

FORMAT = "aiger"
SUFFIXES = (".aig",)
DESCRIPTION = "one step as a sequential circuit (binary AIGER) for hardware model checkers"
