"""The ∀ kept, so that the formula is linear in the steps and logarithmic in the objects."""

from qbfc.encodings.codings.binary import Binary
from qbfc.encodings.encoding import PRUNING_PASSES, SLOT_PASSES, Encoding
from qbfc.encodings.state.forall_steps import ForallSteps
from qbfc.encodings.state.forall_tuples import ForallTuples

QBF = Encoding(
    name="qbf",
    description="keeps the ∀: linear in the steps, and logarithmic in the objects",
    quantifiers=True,
    actions=Binary,
    slots=Binary,
    ground_predicates=lambda _: (),
    state=lambda program: ForallSteps if ForallSteps.suits(program) else ForallTuples,
    size=lambda _: None,
    passes=f"{PRUNING_PASSES},renumber,invariants,{SLOT_PASSES},lean-forall",
)
