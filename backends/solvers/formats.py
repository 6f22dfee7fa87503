"""The formats in which qbfc can read a solver's values."""

from collections.abc import Mapping

from qbfc.backends.dimacs import Dimacs
from qbfc.backends.listing import Listing
from qbfc.backends.qcir import Qcir
from qbfc.backends.qdimacs import Qdimacs

FORMATS: Mapping[str, type[Listing]] = {kind.format: kind for kind in (Qcir, Qdimacs, Dimacs)}
"""Each format's listing, by the format's name."""
