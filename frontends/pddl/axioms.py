"""Reads derived predicates, and sorts their axioms into strata.

A derived predicate is a least fixed point. That is well defined only if each predicate that an
axiom reads negated can be computed in full beforehand, in a lower stratum. See Thiébaux, Hoffmann
and Nebel, "In Defense of PDDL Axioms" (2005).
"""

from dataclasses import replace

from qbfc.frontends.pddl.conditions import read_condition
from qbfc.frontends.pddl.mistakes import Mistake
from qbfc.frontends.pddl.shapes import expect_operands, form_at
from qbfc.frontends.pddl.syntax import Form
from qbfc.frontends.pddl.vocabulary import Scope, Vocabulary
from qbfc.ir.components import components
from qbfc.ir.formula import literals
from qbfc.ir.lifted import Axiom


def declare_derived(vocabulary: Vocabulary, section: Form) -> None:
    """Mark the predicate of a `:derived` section as derived, before any body is read."""
    vocabulary.requirements.note_use(":derived-predicates", section)
    expect_operands(section, 2, "a predicate and one condition")
    declaration = form_at(section, 1, "a predicate")
    predicate = declaration.head
    if predicate not in vocabulary.predicates:
        vocabulary.declare_predicate(declaration)
        message = f"the derived predicate '{predicate}' is not among the :predicates"
        vocabulary.report.warn("undeclared derived", message, declaration, 0)
    vocabulary.derived_predicates.add(predicate)


def read_axioms(vocabulary: Vocabulary, sections: list[Form]) -> tuple[Axiom, ...]:
    axiom_of_section: dict[Form, Axiom] = {}
    for section in sections:
        with vocabulary.report:
            axiom_of_section[section] = _read_axiom(vocabulary, section)
    strata = _stratify(axiom_of_section)
    axioms = axiom_of_section.values()
    return tuple(replace(axiom, stratum=strata[axiom.predicate]) for axiom in axioms)


def _read_axiom(vocabulary: Vocabulary, section: Form) -> Axiom:
    """Read one axiom. Its stratum is filled in once all are read."""
    declaration = form_at(section, 1, "a predicate")
    predicate = declaration.head
    parameters, scope = vocabulary.read_variables(declaration, Scope(), start=1)
    arity = len(vocabulary.predicates[predicate])
    if len(parameters) != arity:
        message = f"'{predicate}' is declared with arity {arity}, but has {len(parameters)} here"
        raise Mistake(message, declaration)
    body = read_condition(vocabulary, form_at(section, 2, "a condition"), scope)
    return Axiom(predicate, parameters, body, stratum=0)


def _stratify(axiom_of_section: dict[Form, Axiom]) -> dict[str, int]:
    """Give each derived predicate the lowest stratum, from 0, that is above all it reads negated.

    The graph has an edge from each derived predicate to those whose axioms read it. Predicates on
    a cycle share a stratum, so no edge within a strongly connected component may be negative.
    """
    readers: dict[str, list[str]] = {axiom.predicate: [] for axiom in axiom_of_section.values()}
    negative_edges: dict[tuple[str, str], Form] = {}
    for section, axiom in axiom_of_section.items():
        for literal in literals(axiom.body):
            if literal.predicate in readers:
                readers[literal.predicate].append(axiom.predicate)
                if not literal.positive:
                    negative_edges.setdefault((literal.predicate, axiom.predicate), section)

    # In this order, a component comes before all that read it.
    ordered_components = list(reversed(components(readers)))
    component_of = {}
    for number, component in enumerate(ordered_components):
        for predicate in component:
            component_of[predicate] = number

    for (predicate, reader), section in negative_edges.items():
        if component_of[predicate] == component_of[reader]:
            through = f", through '{predicate}'" if predicate != reader else ""
            message = f"'{reader}' depends on its own negation{through}, so it cannot be stratified"
            raise Mistake(message, section, 1)

    strata = [0] * len(ordered_components)
    for predicate, number in component_of.items():
        for reader in readers[predicate]:
            lowest = strata[number]
            if (predicate, reader) in negative_edges:
                lowest += 1
            strata[component_of[reader]] = max(strata[component_of[reader]], lowest)
    return {predicate: strata[number] for predicate, number in component_of.items()}
