"""Checks a domain and a problem together, and builds the lifted IR.

Each stage reports all the errors it finds. The next one runs only if there were none, since it
would mostly report their echoes.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from qbfc.frontends.pddl.actions import read_actions
from qbfc.frontends.pddl.axioms import declare_derived, read_axioms
from qbfc.frontends.pddl.conditions import read_condition
from qbfc.frontends.pddl.costs import counter_of, read_metric
from qbfc.frontends.pddl.definitions import Definition, find_definition, holds_problem
from qbfc.frontends.pddl.initial import InitialState
from qbfc.frontends.pddl.partial_costs import require_cost_values
from qbfc.frontends.pddl.report import Mistake, Report
from qbfc.frontends.pddl.requirements import Requirements
from qbfc.frontends.pddl.shapes import expect_operands, form_at, word_at
from qbfc.frontends.pddl.syntax import Form, parse
from qbfc.frontends.pddl.universe import Universe
from qbfc.frontends.pddl.vocabulary import Scope, Vocabulary
from qbfc.frontends.text import Source
from qbfc.ir.diagnostics import Diagnostic, Place
from qbfc.ir.formula import TRUE, Formula
from qbfc.ir.lifted import TOTAL_COST, Action, Axiom, Task


def build_task(domain_source: Source, problem_source: Source) -> Task:
    report = Report()
    domain, problem = _definitions(domain_source, problem_source, report)
    words = _declarations(domain, problem.sections, report)
    words.counter = counter_of(words, problem.sections[":metric"])
    axioms, actions = _rules(words, domain)

    words.visible_objects = len(words.universe.numbers)
    state = InitialState(words)
    report.each(problem.sections[":init"], state.read)
    initial = state.relations()
    goal: Formula = TRUE
    with report:
        goal = _goal(words, problem)
    has_costs = False
    with report:
        has_costs = any(read_metric(words, section) for section in problem.sections[":metric"])
    with report:
        _check_problem_header(domain, problem, report)
    report.stop_on_errors()

    words.requirements.warn_of_missing()
    if words.counter in state.functions:
        state.functions[TOTAL_COST] = state.functions.pop(words.counter)
    task = Task(
        domain_name=domain.name,
        problem_name=problem.name,
        objects=tuple(words.universe.numbers),
        types=words.universe.types(),
        initial=initial,
        actions=actions,
        goal=goal,
        axioms=axioms,
        functions=state.functions,
        has_costs=has_costs,
        sources=(domain_source.text, problem_source.text),
        places={
            key: Place(f.source.name, f.source.text, f.start) for key, f in _forms(domain, problem)
        },
        warnings=report.warnings,
    )
    return require_cost_values(task)


def check_domain(source: Source) -> tuple[Diagnostic, ...] | None:
    """Raise a domain's errors, or give its warnings. None if the file holds a problem too."""
    report, file = Report(), parse(source)
    with report:
        if holds_problem(file):
            return None
        domain = find_definition(file, "domain", True, report)
    report.stop_on_errors()
    words = _declarations(domain, defaultdict(list), report)
    words.takes_any_object = True
    _rules(words, domain)
    report.stop_on_errors()
    words.requirements.warn_of_missing()
    return report.warnings


def _forms(domain: Definition, problem: Definition) -> Iterator[tuple[tuple[str, str], Form]]:
    for keyword in (":init", ":goal", ":objects"):
        yield (keyword, ""), next(iter(problem.sections[keyword]), problem.form)
    yield from (((":action", str(form.items[1])), form) for form in domain.sections[":action"])
    for section in domain.sections[":predicates"]:
        yield from (((":predicates", f.head), f) for f in section.items if isinstance(f, Form))


def _rules(words: Vocabulary, domain: Definition) -> tuple[tuple[Axiom, ...], tuple[Action, ...]]:
    axioms: tuple[Axiom, ...] = ()
    with words.report:
        axioms = read_axioms(words, domain.sections[":derived"])
    return axioms, read_actions(words, domain.sections[":action"])


def _definitions(domain: Source, problem: Source, report: Report) -> list[Definition]:
    shares_file = domain.text == problem.text
    domain_file = parse(domain)
    problem_file = domain_file if domain is problem else parse(problem)
    definitions = []
    for kind, file in (("domain", domain_file), ("problem", problem_file)):
        with report:
            definitions.append(find_definition(file, kind, shares_file, report))
    report.stop_on_errors()
    return definitions


def _declarations(
    domain: Definition, problem: Mapping[str, list[Form]], report: Report
) -> Vocabulary:
    asked = domain.sections[":requirements"] + problem[":requirements"]
    requirements = Requirements(asked, report)
    universe = Universe(requirements, report)
    report.each(domain.sections[":types"], universe.declare_types)
    report.stop_on_errors()

    report.each(domain.sections[":constants"], universe.declare_objects)
    words = Vocabulary(universe, len(universe.numbers), requirements, report)
    report.each(problem[":objects"], universe.declare_objects)
    report.each(domain.sections[":predicates"], words.declare_predicates)
    report.each(domain.sections[":functions"], words.declare_functions)
    report.each(domain.sections[":derived"], lambda section: declare_derived(words, section))
    report.stop_on_errors()
    return words


def _goal(words: Vocabulary, problem: Definition) -> Formula:
    if not problem.sections[":goal"]:
        raise Mistake("the problem has no :goal", problem.form)
    (section,) = problem.sections[":goal"]
    expect_operands(section, 1, "one condition")
    return read_condition(words, form_at(section, 1, "a condition"), Scope())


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
