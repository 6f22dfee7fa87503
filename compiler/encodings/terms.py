"""The `terms` encoding: lifted actions, and no state at all.

It is the `qbf` encoding with the ∀ instantiated by just the terms that steps read. It lists no
atom, but is quadratic in the horizon. `state/traced_reads.py` explains how it works.
"""

from qbfc.encodings.encoding import Encoding, no_predicates
from qbfc.encodings.state.traced_reads import TracedReads

TERMS = Encoding(
    name="terms",
    description="no state: each precondition is traced back through the steps before it",
    ground_predicates=no_predicates,
    state=lambda _: TracedReads,
)
