"""Claims about every reachable state: closed conditions, one after another."""

from collections.abc import Iterator
from itertools import count, product
from math import prod

from qbfc.frontends.pddl.conditions import read_condition
from qbfc.frontends.pddl.report import Mistake, Report
from qbfc.frontends.pddl.requirements import Requirements
from qbfc.frontends.pddl.shapes import expect_operands, form_at
from qbfc.frontends.pddl.syntax import Form, parse
from qbfc.frontends.pddl.universe import Universe
from qbfc.frontends.pddl.vocabulary import Scope, Vocabulary
from qbfc.frontends.text import Source
from qbfc.ir import formula as f
from qbfc.ir.constraints import Program
from qbfc.ir.invariants import Clause, Invariant, ProofStatus
from qbfc.ir.lifted import Task

MAX_PARTS = 20_000


def read_invariants(source: Source, ir: Task | Program) -> tuple[Invariant, ...]:
    """Each condition gives a claim for each clause of its normal form."""
    report, file = Report(), parse(source)
    words = _vocabulary(ir, report)
    found: list[Invariant] = []
    for index in range(len(file.items)):
        with report:
            form = form_at(file, index, "a condition")
            place = source.diagnostic(form.start, "")
            standing = ProofStatus.TRUSTED if form.head == ":trusted" else ProofStatus.CLAIMED
            if standing == ProofStatus.TRUSTED:
                expect_operands(form, 1, "one condition")
                form = form_at(form, 1, "a condition")
            condition = read_condition(words, form, Scope())
            for name in words.derived.intersection(x.predicate for x in f.literals(condition)):
                raise Mistake(f"'{name}' is derived; state the invariant by its definition", form)
            clauses = _Clausifier(form, condition).clauses(condition)
            found += (Invariant(c, f"{place.file}:{place.line}", standing) for c in clauses)
    report.stop_on_errors()
    return tuple(found)


def _vocabulary(ir: Task | Program, report: Report) -> Vocabulary:
    requirements = Requirements([], report)
    universe = Universe(requirements, report)
    universe.adopt(ir.objects, ir.types)
    words = Vocabulary(universe, len(ir.objects), requirements, report)
    if isinstance(ir, Task):
        derived = {axiom.predicate: len(axiom.parameters) for axiom in ir.axioms}
    else:
        derived = {atom.predicate: len(atom.terms) for atom in ir.definitions}
    everything = frozenset(range(len(ir.objects)))
    words.predicates = {name: (everything,) * n for name, n in {**ir.arities, **derived}.items()}
    words.derived = set(derived)
    return words


class _Clausifier:
    def __init__(self, form: Form, condition: f.Formula) -> None:
        self._form = form
        self._serial = count(2)
        self._taken = {v.name for part in f.subformulas(condition) for v in _bound(part)}

    def clauses(self, formula: f.Formula) -> list[Clause]:
        match formula:
            case f.Literal() | f.Equal():
                return [Clause((), (formula,))]
            case f.And(parts):
                if outside := _outside(parts):
                    return [Clause((), (outside,))]
                return [clause for part in parts for clause in self.clauses(part)]
            case f.Or(parts):
                options = list(map(self.clauses, parts))
                self._check(prod(map(len, options)) * len(options))
                return list(map(self._joined, product(*options)))
            case f.Forall(variables, body):
                return [_closed(variables, clause) for clause in self.clauses(body)]
            case f.Exists(variables, body):
                self._check(prod(len(variable.domain) for variable in variables))
                return self.clauses(f.disjoin(_instances(variables, body)))
        raise AssertionError("PDDL has no other conditions")

    def _joined(self, clauses: tuple[Clause, ...]) -> Clause:
        variables: dict[str, f.Variable] = {}
        parts: list[f.Formula] = []
        for clause in clauses:
            apart = {v.name: self._fresh(v.name) for v in clause.variables}
            variables |= {
                apart[v.name]: f.Variable(apart[v.name], v.domain) for v in clause.variables
            }
            parts += (f.bind_leaf(part, apart) for part in clause.parts)
        simple = (part for part in parts if isinstance(part, f.Literal | f.Equal | f.Member))
        return Clause(tuple(variables.values()), tuple(dict.fromkeys(simple)))

    def _fresh(self, name: str) -> str:
        names = (f"{name}-{number}" for number in self._serial)
        self._taken.add(fresh := next(own for own in names if own not in self._taken))
        return fresh

    def _check(self, parts: int) -> None:
        if parts > MAX_PARTS:
            raise Mistake(f"as clauses, this has more than {MAX_PARTS:,} literals", self._form)


def _bound(formula: f.Formula) -> tuple[f.Variable, ...]:
    return formula.variables if isinstance(formula, f.Exists | f.Forall) else ()


def _closed(variables: tuple[f.Variable, ...], clause: Clause) -> Clause:
    used = f.free_names(f.Or(clause.parts))
    return Clause((*(v for v in variables if v.name in used), *clause.variables), clause.parts)


def _instances(variables: tuple[f.Variable, ...], body: f.Formula) -> Iterator[f.Formula]:
    for row in product(*(sorted(variable.domain) for variable in variables)):
        yield f.substitute(body, {v.name: n for v, n in zip(variables, row, strict=True)})


def _outside(parts: tuple[f.Formula, ...]) -> f.Member | None:
    """The parts as one test, if they all keep one variable away from objects."""
    tests = [part for part in parts if isinstance(part, f.Equal) and not part.positive]
    objects = frozenset(test.right for test in tests if isinstance(test.right, int))
    if len(objects) == len(parts) and len({test.left for test in tests}) == 1:
        return f.Member(tests[0].left, objects, False)
    return None
