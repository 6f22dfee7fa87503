"""The classic SAT encoding, with a variable for each ground action and each atom."""

from dataclasses import replace

from qbfc.encodings.ground import GROUND

DIRECT = replace(
    GROUND,
    name="direct",
    description="a variable for each ground action, atom and step",
    grounds_actions=True,
)
