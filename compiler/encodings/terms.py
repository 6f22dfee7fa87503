"""The ∀ instantiated with the terms that are read. It lists no atom, but is quadratic in k."""

from qbfc.encodings.encoding import Encoding
from qbfc.encodings.state.traced_reads import TracedReads

TERMS = Encoding(
    name="terms",
    description="no state: each precondition is traced back through the steps before it",
    ground_predicates=lambda _: (),
    state=lambda _: TracedReads,
)
