"""The `ground` encoding: lifted actions over a ground state.

It is the `qbf` encoding with the ∀ instantiated by every tuple of objects, which leaves a variable
for each atom at each step. `state/atom_variables.py` makes those.
"""

from qbfc.encodings.encoding import Encoding, all_predicates

GROUND = Encoding(
    name="ground",
    description="lifted actions, and a variable for each atom and step",
    ground_predicates=all_predicates,
)
