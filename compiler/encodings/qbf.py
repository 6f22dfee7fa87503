"""The `qbf` encoding, which is linear in the horizon and logarithmic in the number of objects.

It follows Shaik and van de Pol, "Classical Planning as QBF Without Grounding" (2022): the plan is
existential, and a ∀ block checks each tuple of objects apart from all others.
"""

from dataclasses import replace

from qbfc.analysis.sizes import estimate_under_forall
from qbfc.encodings.codings.binary import Binary
from qbfc.encodings.encoding import PRUNING_PASSES, SLOT_PASSES, Encoding, no_predicates
from qbfc.encodings.state.forall_steps import ForallSteps
from qbfc.encodings.state.forall_tuples import ForallTuples
from qbfc.encodings.state.lifted_state import LiftedState
from qbfc.ir.constraints import Program


def _choose_forall(program: Program) -> type[LiftedState]:
    """Let the ∀ range over steps where that applies, and else over tuples as in the paper."""
    return ForallSteps if ForallSteps.suits(program) else ForallTuples


QBF = Encoding(
    name="qbf",
    description="keeps the ∀: linear in the steps, and logarithmic in the objects",
    quantifiers=True,
    actions=Binary,
    slots=Binary,
    ground_predicates=no_predicates,
    state=_choose_forall,
    size=estimate_under_forall,
    passes=f"{PRUNING_PASSES},renumber,invariants,{SLOT_PASSES},lean-forall",
)


def for_expansion(with_layout: bool) -> Encoding:
    """Return `QBF` with the passes that pay under the embedded solver, and cost a preprocessor.

    They break symmetries and count landmarks, as for a SAT solver. Ordering steps does not pay.
    """
    passes = (
        f"{PRUNING_PASSES},renumber,invariants,parameter-symmetry,object-symmetry,{SLOT_PASSES},"
        "landmarks,lean-forall"
    )
    return replace(QBF, passes=f"{passes},expanded-forall" if with_layout else passes)
