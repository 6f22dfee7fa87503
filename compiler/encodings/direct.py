"""The `direct` encoding: classic planning as SAT (Kautz and Selman 1992).

It has a variable for each ground action and each atom at each step. The schemas are replaced by
their reachable instances, which are then encoded as in `ground`, as actions without slots.
"""

from dataclasses import replace

from qbfc.encodings.ground import GROUND

DIRECT = replace(
    GROUND,
    name="direct",
    description="a variable for each ground action, atom and step",
    grounds_actions=True,
)
