"""The ∀ instantiated with every tuple of objects, while the actions stay lifted."""

from qbfc.encodings.encoding import Encoding

GROUND = Encoding(
    name="ground",
    description="lifted actions, and a variable for each atom and step",
    ground_predicates=lambda program: program.predicates.keys(),
)
