"""Checks a domain and a problem together, and builds the lifted IR.

The stages are: the definitions and their sections; the types; the other declarations; and then
all that uses them. Each stage reports every error that it finds. The next one runs only if there
were none, since it would mostly report their echoes.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

from qbfc.frontends.markdown import extract_pddl
from qbfc.frontends.pddl.actions import OutcomePredicates, read_actions
from qbfc.frontends.pddl.axioms import declare_derived, read_axioms
from qbfc.frontends.pddl.conditions import read_condition
from qbfc.frontends.pddl.costs import find_cost_counter, read_metric, require_cost_values
from qbfc.frontends.pddl.foreign_words import keyword_hint
from qbfc.frontends.pddl.initial import InitialStateReader
from qbfc.frontends.pddl.mistakes import Mistake, refuse_if_unsupported, suggestion
from qbfc.frontends.pddl.report import ErrorReport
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

_Sections: TypeAlias = dict[str, list[Form]]
"""The sections of a definition by keyword. Every keyword of its kind has an entry."""


class _Definition(NamedTuple):
    """A domain or a problem, with its sections not yet read."""

    name: str
    form: Form
    sections: _Sections


def build_task(domain_source: Source, problem_source: Source) -> Task:
    """Read a task, or raise `InputError`. The two sources may be one that holds both parts."""
    report = ErrorReport()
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
    report = ErrorReport()
    file = _parse_file(source, report)
    with report:
        if _definitions_by_kind(file)["problem"]:
            return None
        domain = _find_definition(file, "domain", report, is_only_file=True)
    report.stop_on_errors()
    vocabulary = _read_declarations(domain, _no_sections("problem"), report)
    vocabulary.lacks_problem = True
    _read_schemas(vocabulary, domain, OutcomePredicates())
    report.stop_on_errors()
    vocabulary.requirements.warn_of_missing()
    return report.warnings


def _parse_file(source: Source, report: ErrorReport) -> Form:
    excerpt = extract_pddl(source)
    report.add_warnings(excerpt.warnings)
    return parse(excerpt.source)


def _find_definitions(
    domain_source: Source, problem_source: Source, report: ErrorReport
) -> tuple[_Definition, _Definition]:
    # Texts are compared, since a formula stores a file with both definitions as two equal texts.
    is_only_file = domain_source.text == problem_source.text
    domain_file = _parse_file(domain_source, report)
    if problem_source is domain_source:
        problem_file = domain_file
    else:
        problem_file = _parse_file(problem_source, report)
    with report:
        domain = _find_definition(domain_file, "domain", report, is_only_file=is_only_file)
    with report:
        problem = _find_definition(problem_file, "problem", report, is_only_file=is_only_file)
    report.stop_on_errors()
    return domain, problem


def _read_declarations(
    domain: _Definition, problem_sections: _Sections, report: ErrorReport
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
    vocabulary = Vocabulary(universe, constant_count)
    report.read_each(domain.sections[":predicates"], vocabulary.declare_predicates)
    report.read_each(domain.sections[":functions"], vocabulary.declare_functions)
    report.read_each(domain.sections[":derived"], partial(declare_derived, vocabulary))
    report.stop_on_errors()
    return vocabulary


def _read_schemas(
    vocabulary: Vocabulary, domain: _Definition, outcomes: OutcomePredicates
) -> tuple[tuple[Axiom, ...], list[tuple[Action, Form]]]:
    axioms: tuple[Axiom, ...] = ()
    with vocabulary.report:
        axioms = read_axioms(vocabulary, domain.sections[":derived"])
    return axioms, read_actions(vocabulary, domain.sections[":action"], outcomes)


def _read_goal(vocabulary: Vocabulary, problem: _Definition) -> Formula:
    if not problem.sections[":goal"]:
        raise Mistake("the problem has no :goal", problem.form)
    (section,) = problem.sections[":goal"]
    expect_operands(section, 1, "one condition")
    return read_condition(vocabulary, form_at(section, 1, "a condition"), Scope())


def _check_problem_header(domain: _Definition, problem: _Definition, report: ErrorReport) -> None:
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
    domain: _Definition, problem: _Definition, actions: list[tuple[Action, Form]]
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
    return {key: form.place for key, form in forms.items()}


# Finding the `(define ...)` of a domain or a problem in a file, and sorting its sections.
# Throughout, `kind` is "domain" or "problem".


_KEYWORDS = {
    "domain": (
        ":requirements",
        ":types",
        ":constants",
        ":predicates",
        ":functions",
        ":derived",
        ":action",
    ),
    "problem": (":domain", ":requirements", ":objects", ":init", ":goal", ":metric", ":length"),
}
_OTHER_KIND = {"domain": "problem", "problem": "domain"}
_MEANT_TO_REPEAT = (":action", ":derived")
_AMBIGUOUS_IF_REPEATED = (":domain", ":goal", ":metric")
_LISP_HEADERS = ("in-package", "defpackage")


def _no_sections(kind: str) -> _Sections:
    return {keyword: [] for keyword in _KEYWORDS[kind]}


def _find_definition(
    file: Form, kind: str, report: ErrorReport, *, is_only_file: bool
) -> _Definition:
    """Find the file's one definition of this kind.

    `is_only_file` says that no other file was given, so the other kind may be here as well.
    """
    other_kind = _OTHER_KIND[kind]
    definitions = _definitions_by_kind(file)
    wanted = definitions[kind]
    others = definitions[other_kind]
    if not wanted and not others:
        raise Mistake(f"the file is empty; expected (define ({kind} ...) ...)", file)
    if not wanted:
        hint = "give both files" if is_only_file else "give the domain first, then the problem"
        raise Mistake(f"this file defines a {other_kind} but no {kind}; {hint}", others[0])
    if len(wanted) > 1:
        raise Mistake(f"a second {kind} in one file; keep the one that is meant", wanted[1])
    if others and not is_only_file:
        message = f"this {other_kind} is ignored in favour of the one in the other file"
        report.warn("ignored definition", message, others[0])

    (form,) = wanted
    header = form_at(form, 1, kind)
    expect_operands(header, 1, "one name")
    name = word_at(header, 1, "a name")
    if not name.isprintable():
        raise Mistake(f"the name '{name}' has a control character", header, 1)
    sections = _no_sections(kind)
    for index in range(2, len(form.items)):
        with report:  # A mistake in one section is recorded, and the next is still read.
            _add_section(form_at(form, index, "a section"), sections, other_kind, report)
    return _Definition(name, form, sections)


def _definitions_by_kind(file: Form) -> dict[str, list[Form]]:
    """Sort the file's top-level forms, and refuse any that is no definition or Lisp header."""
    definitions: dict[str, list[Form]] = {kind: [] for kind in _KEYWORDS}
    for index, item in enumerate(file.items):
        if isinstance(item, str):
            message = f"expected (define ...), found '{item}'; a comment starts with ';'"
            raise Mistake(message, file, index)
        if item.head == "define":
            header = form_at(item, 1, "'domain NAME' or 'problem NAME'")
            if header.head not in definitions:
                hint = suggestion(header.head, definitions)
                raise Mistake(f"expected (domain NAME) or (problem NAME){hint}", header)
            definitions[header.head].append(item)
        elif item.head.startswith(":"):
            message = f"'{item.head}' is outside (define ...); is there a ')' too many before it?"
            raise Mistake(message, item)
        elif item.head not in _LISP_HEADERS:
            hint = suggestion(item.head, ["define"])
            raise Mistake(f"expected (define ...), found '({item.head}'{hint}", item)
    return definitions


def _add_section(section: Form, sections: _Sections, other_kind: str, report: ErrorReport) -> None:
    keyword = word_at(section, 0, "a section's keyword")
    if keyword not in sections:
        refuse_if_unsupported(keyword, section, 0)
        if keyword in _KEYWORDS[other_kind]:
            raise Mistake(f"'{keyword}' belongs in the {other_kind}", section, 0)
        message = f"unknown section '{keyword}'{keyword_hint(keyword, sections)}"
        if f":{keyword.rstrip(':')}" in sections:
            raise Mistake(message, section, 0, kind="misplaced colon")
        raise Mistake(message, section, 0)
    if sections[keyword]:
        if keyword in _AMBIGUOUS_IF_REPEATED:
            raise Mistake(f"a second '{keyword}'; keep the one that is meant", section, 0)
        if keyword not in _MEANT_TO_REPEAT:
            report.warn("repeated section", f"a second '{keyword}' adds to the first", section, 0)
    sections[keyword].append(section)
