"""Derived predicates and their strata."""

from dataclasses import replace

from qbfc.frontends.pddl.conditions import read_condition
from qbfc.frontends.pddl.report import Mistake
from qbfc.frontends.pddl.shapes import expect_operands, form_at
from qbfc.frontends.pddl.syntax import Form
from qbfc.frontends.pddl.vocabulary import Scope, Vocabulary
from qbfc.ir.components import components
from qbfc.ir.formula import literals
from qbfc.ir.lifted import Axiom


def declare_derived(words: Vocabulary, section: Form) -> None:
    words.requirements.use(":derived-predicates", section)
    expect_operands(section, 2, "a predicate and one condition")
    head = form_at(section, 1, "a predicate")
    if head.head not in words.predicates:
        words.declare(head, words.predicates, "predicate")
        message = f"the derived predicate '{head.head}' is not among the :predicates"
        words.report.warn("undeclared derived", message, head, 0)
    words.derived.add(head.head)


def read_axioms(words: Vocabulary, sections: list[Form]) -> tuple[Axiom, ...]:
    axioms: list[tuple[Axiom, Form]] = []
    for section in sections:
        with words.report:
            axioms.append((_read_axiom(words, section), section))
    strata = _stratify(axioms)
    return tuple(replace(axiom, stratum=strata[axiom.predicate]) for axiom, _ in axioms)


def _read_axiom(words: Vocabulary, section: Form) -> Axiom:
    head = form_at(section, 1, "a predicate")
    parameters, scope = words.bind(head, 1, Scope())
    arity = len(words.predicates[head.head])
    if len(parameters) != arity:
        message = f"'{head.head}' is declared with arity {arity}, but has {len(parameters)} here"
        raise Mistake(message, head)
    body = read_condition(words, form_at(section, 2, "a condition"), scope)
    return Axiom(head.head, parameters, body, 0)


def _stratify(axioms: list[tuple[Axiom, Form]]) -> dict[str, int]:
    """The lowest strata, from 0, that put each predicate above all those it reads negated."""
    readers: dict[str, dict[str, None]] = {axiom.predicate: {} for axiom, _ in axioms}
    negations: dict[tuple[str, str], Form] = {}
    for axiom, section in axioms:
        for read, _, positive in literals(axiom.body):
            if read in readers:
                readers[read][axiom.predicate] = None
                if not positive:
                    negations.setdefault((read, axiom.predicate), section)
    groups = components({name: list(others) for name, others in readers.items()})[::-1]
    group_of = {name: number for number, group in enumerate(groups) for name in group}
    for (read, reader), section in negations.items():
        if group_of[read] == group_of[reader]:
            through = f", through '{read}'" if read != reader else ""
            message = f"'{reader}' depends on its own negation{through}, so it cannot be stratified"
            raise Mistake(message, section, 1)
    strata = [0] * len(groups)
    for number, group in enumerate(groups):
        for read in group:
            for reader in readers[read]:
                lowest = strata[number] + ((read, reader) in negations)
                strata[group_of[reader]] = max(strata[group_of[reader]], lowest)
    return {name: strata[number] for name, number in group_of.items()}
