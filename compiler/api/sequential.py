"""What `compile` does for AIGER, which is made from the transition system and has no bound."""

from dataclasses import replace
from fractions import Fraction

from qbfc.backends.aiger.writing import Aiger
from qbfc.backends.variable_map.writing import Question
from qbfc.encodings.encoding import Encoding, all_predicates
from qbfc.encodings.ground import GROUND
from qbfc.encodings.system import ORDERING_PASSES
from qbfc.ir.diagnostics import LimitError, UsageError
from qbfc.ir.invariants import trusted_sources
from qbfc.pipeline.driver import Driver
from qbfc.pipeline.kinds import kind_of
from qbfc.pipeline.registry import find_encoding
from qbfc.pipeline.transformation import way_back


def sequential_encoding(asked: str | Encoding | None) -> Encoding:
    """The encoding that gives the passes and the coding of a step, without the unused orderings."""
    encoding = find_encoding(asked or GROUND)
    has_own_shape = encoding.quantifiers or encoding.build or encoding.delegate
    if has_own_shape or encoding.ground_predicates is not all_predicates:
        raise UsageError(
            f"aiger holds one step over a ground state, which '{encoding.name}' does not give; "
            "use --encoding ground or direct, or another --emit with -k"
        )
    passes = [name for name in encoding.passes.split(",") if name not in ORDERING_PASSES]
    return replace(encoding, passes=",".join(passes))


def build_aiger(driver: Driver, max_cost: Fraction | None, k: int | None) -> Aiger:
    """The circuit whose output can become true just if there is a plan within the cost."""
    kind_of(driver.task).require("aiger")
    if driver.has_circuit_pass:
        raise UsageError("a circuit pass needs a formula for one bound, which aiger is not")
    unused = [] if k is None else ["-k is not used: aiger asks for a plan of any length"]
    try:
        system = driver.transition_system(max_cost, unused)
    except LimitError as error:
        if "--encoding" not in str(error):
            raise
        advice = "That needs -k and --emit qcir or qdimacs, since aiger cannot hold it"
        raise LimitError(f"{error}. {advice}") from None
    question = Question(
        encoding=driver.encoding.name,
        sources=driver.task.sources,
        trusted=trusted_sources(driver.program.facts.invariants),
        max_cost=max_cost,
        made_by=driver.made_by("a plan of any length", max_cost),
        way_back=way_back(driver.transforming),
    )
    return Aiger(system, question)
