"""Checks a domain and a problem together, and builds the lifted IR.

The stages are: the definitions and their sections; the types; the other declarations; and then
all that uses them. Each stage reports every error that it finds. The next one runs only if there
were none, since it would mostly report their echoes.
"""

from dataclasses import replace
from functools import partial

from qbfc.frontends.markdown import extract_pddl
from qbfc.frontends.pddl.actions import read_actions
from qbfc.frontends.pddl.axioms import declare_derived, read_axioms
from qbfc.frontends.pddl.conditions import read_condition
from qbfc.frontends.pddl.costs import find_cost_counter, read_metric, require_cost_values
from qbfc.frontends.pddl.definitions import (
    Definition,
    Sections,
    find_definition,
    holds_problem,
    no_sections,
)
from qbfc.frontends.pddl.initial import InitialStateReader
from qbfc.frontends.pddl.mistakes import Mistake
from qbfc.frontends.pddl.outcomes import OutcomePredicates
from qbfc.frontends.pddl.report import Report
from qbfc.frontends.pddl.requirements import Requirements
from qbfc.frontends.pddl.shapes import expect_operands, form_at, word_at
from qbfc.frontends.pddl.syntax import Form, parse
from qbfc.frontends.pddl.universe import Universe
from qbfc.frontends.pddl.vocabulary import Scope, Vocabulary
from qbfc.frontends.text import Source
from qbfc.ir.diagnostics import Diagnostic, Place
from qbfc.ir.formula import TRUE, Formula
from qbfc.ir.lifted import TOTAL_COST, Action, Axiom, Task
from qbfc.ir.relation import Relation
from qbfc.ir.uncertainty import Uncertainty


def build_task(domain_source: Source, problem_source: Source) -> Task:
    """Read a task, or raise `InputError`. The two sources may be one that holds both parts."""
    report = Report()
    domain, problem = _find_definitions(domain_source, problem_source, report)
    vocabulary = _read_declarations(domain, problem.sections, report)
    vocabulary.cost_counter = find_cost_counter(vocabulary, problem.sections[":metric"])
    outcomes = OutcomePredicates()
    axioms, actions = _read_schemas(vocabulary, domain, outcomes)

    vocabulary.enter_problem()
    init = InitialStateReader(vocabulary)
    report.read_each(problem.sections[":init"], init.read)
    initial_state = init.relations()
    for name, signature in outcomes.signatures.items():
        initial_state[name] = Relation.of(len(signature), ())
    uncertainty = Uncertainty()
    with report:
        uncertainty = init.uncertainty(initial_state)
    goal: Formula = TRUE
    with report:
        goal = _read_goal(vocabulary, problem)
    has_costs = False
    for metric in problem.sections[":metric"]:
        with report:
            has_costs = read_metric(vocabulary, metric)
    with report:
        _check_problem_header(domain, problem, report)
    report.stop_on_errors()
    vocabulary.requirements.warn_of_missing()

    task = Task(
        domain_name=domain.name,
        problem_name=problem.name,
        objects=tuple(vocabulary.universe.object_numbers),
        types=vocabulary.universe.domains_by_type(),
        initial=initial_state,
        actions=tuple(action for action, _ in actions),
        goal=goal,
        axioms=axioms,
        functions=init.function_values,
        has_costs=has_costs,
        sources=(domain_source.text, problem_source.text),
        places=_places(domain, problem, actions),
        warnings=report.warnings,
        uncertainty=replace(uncertainty, outcomes=outcomes.signatures),
        cost_counter=vocabulary.cost_counter or TOTAL_COST,
    )
    return require_cost_values(task)


def check_domain(source: Source) -> tuple[Diagnostic, ...] | None:
    """Check a domain without a problem: raise its errors, or return its warnings.

    Return None if the file holds a problem too, and so should be read as a whole task.
    """
    report = Report()
    file = _parse_file(source, report)
    with report:
        if holds_problem(file):
            return None
        domain = find_definition(file, "domain", report, is_only_file=True)
    report.stop_on_errors()
    vocabulary = _read_declarations(domain, no_sections("problem"), report)
    vocabulary.lacks_problem = True
    _read_schemas(vocabulary, domain, OutcomePredicates())
    report.stop_on_errors()
    vocabulary.requirements.warn_of_missing()
    return report.warnings


def _parse_file(source: Source, report: Report) -> Form:
    excerpt = extract_pddl(source)
    report.add_warnings(excerpt.warnings)
    return parse(excerpt.source)


def _find_definitions(
    domain_source: Source, problem_source: Source, report: Report
) -> tuple[Definition, Definition]:
    # Texts are compared, since a formula stores a file with both definitions as two equal texts.
    is_only_file = domain_source.text == problem_source.text
    domain_file = _parse_file(domain_source, report)
    if problem_source is domain_source:
        problem_file = domain_file
    else:
        problem_file = _parse_file(problem_source, report)
    with report:
        domain = find_definition(domain_file, "domain", report, is_only_file=is_only_file)
    with report:
        problem = find_definition(problem_file, "problem", report, is_only_file=is_only_file)
    report.stop_on_errors()
    return domain, problem


def _read_declarations(
    domain: Definition, problem_sections: Sections, report: Report
) -> Vocabulary:
    """Read types, objects, predicates and functions.

    The problem's objects come before the predicates, since the IR has a type as a set of objects.
    """
    requirement_sections = domain.sections[":requirements"] + problem_sections[":requirements"]
    requirements = Requirements(requirement_sections, report)
    universe = Universe(requirements, report)
    report.read_each(domain.sections[":types"], universe.declare_types)
    report.stop_on_errors()

    report.read_each(domain.sections[":constants"], universe.declare_objects)
    constant_count = len(universe.object_numbers)
    report.read_each(problem_sections[":objects"], universe.declare_objects)
    vocabulary = Vocabulary(universe, constant_count, requirements, report)
    report.read_each(domain.sections[":predicates"], vocabulary.declare_predicates)
    report.read_each(domain.sections[":functions"], vocabulary.declare_functions)
    report.read_each(domain.sections[":derived"], partial(declare_derived, vocabulary))
    report.stop_on_errors()
    return vocabulary


def _read_schemas(
    vocabulary: Vocabulary, domain: Definition, outcomes: OutcomePredicates
) -> tuple[tuple[Axiom, ...], list[tuple[Action, Form]]]:
    axioms: tuple[Axiom, ...] = ()
    with vocabulary.report:
        axioms = read_axioms(vocabulary, domain.sections[":derived"])
    return axioms, read_actions(vocabulary, domain.sections[":action"], outcomes)


def _read_goal(vocabulary: Vocabulary, problem: Definition) -> Formula:
    if not problem.sections[":goal"]:
        raise Mistake("the problem has no :goal", problem.form)
    (section,) = problem.sections[":goal"]
    expect_operands(section, 1, "one condition")
    return read_condition(vocabulary, form_at(section, 1, "a condition"), Scope())


def _check_problem_header(domain: Definition, problem: Definition, report: Report) -> None:
    for keyword in (":domain", ":init"):
        if not problem.sections[keyword]:
            report.warn(f"no {keyword}", f"the problem has no {keyword}", problem.form)
    for section in problem.sections[":length"]:
        report.warn("length", ":length is ignored", section, 0)
    for section in problem.sections[":domain"]:
        expect_operands(section, 1, "one name")
        name = word_at(section, 1, "the domain's name")
        if name != domain.name:
            message = f"the problem is for the domain '{name}', but this one is '{domain.name}'"
            report.warn("domain name", message, section, 1)


def _places(
    domain: Definition, problem: Definition, actions: list[tuple[Action, Form]]
) -> dict[tuple[str, str], Place]:
    """Record where things are declared, by keyword and name, for the messages of later stages."""
    forms: dict[tuple[str, str], Form] = {}
    for keyword in (":init", ":goal", ":objects"):
        sections = problem.sections[keyword]
        forms[keyword, ""] = sections[0] if sections else problem.form
    for action, section in actions:
        forms[":action", action.name] = forms[":action", action.signature] = section
    for section in domain.sections[":predicates"]:
        for declaration in section.items:
            if isinstance(declaration, Form):
                forms[":predicates", declaration.head] = declaration
    return {
        key: Place(form.source.name, form.source.text, form.start) for key, form in forms.items()
    }
