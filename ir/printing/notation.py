"""The text forms of the IRs. They are for reading and for tests, and nothing parses them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from qbfc.ir import formula as f
from qbfc.ir.circuit import FALSE, TRUE, Block
from qbfc.ir.constraints import Access, Guard, Program, Stage
from qbfc.ir.diagnostics import printable
from qbfc.ir.encoded import Encoded
from qbfc.ir.invariants import (
    Clause,
    Exclusive,
    Invariant,
    MutexGroup,
    Pattern,
    Statement,
    Symmetric,
    TaskProperties,
)
from qbfc.ir.lifted import Task
from qbfc.ir.relation import Relation


class _Names:
    def __init__(self, objects: Sequence[str], types: Mapping[str, f.Domain]) -> None:
        self._objects = objects
        self._types = {domain: name for name, domain in types.items() if domain}

    def term(self, term: f.Term) -> str:
        return term if isinstance(term, str) else self._objects[term]

    def call(self, name: str, terms: Iterable[f.Term]) -> str:
        return f"{name}({', '.join(map(self.term, terms))})"

    def objects(self, domain: Iterable[int]) -> str:
        return f"{{{', '.join(map(self.term, sorted(domain)))}}}"

    def domain(self, domain: f.Domain) -> str:
        return self._types.get(domain) or self.objects(domain)

    def variables(self, variables: Iterable[f.Variable]) -> str:
        return ", ".join(f"{v.name}: {self.domain(v.domain)}" for v in variables)

    def relation(self, relation: Relation) -> str:
        return " ".join(self.call("", row) for row in relation.rows.tolist()) or "none"

    def formula(self, formula: f.Formula, is_nested: bool = False) -> str:
        match formula:
            case f.Literal(name, terms, positive):
                return "not " * (not positive) + self.call(name, terms)
            case f.Equal(left, right, positive):
                return f"{self.term(left)} {'=' if positive else '!='} {self.term(right)}"
            case f.Ordered(left, right):
                return f"{self.term(left)} <= {self.term(right)}"
            case f.Member(term, domain, positive):
                return f"{self.term(term)} {'in' if positive else 'not in'} {self.domain(domain)}"
            case f.And(()) | f.Or(()):
                return "true" if formula == f.TRUE else "false"
            case f.And(parts) | f.Or(parts):
                word = " and " if isinstance(formula, f.And) else " or "
                text = word.join(self.formula(part, True) for part in parts)
            case f.Exists(variables, body) | f.Forall(variables, body):
                word = type(formula).__name__.lower()
                text = f"{word} {self.variables(variables)}. {self.formula(body)}"
        return f"({text})" if is_nested else text

    def guarded(
        self, literal: f.Literal, variables: Sequence[f.Variable], *conditions: f.Formula
    ) -> str:
        condition = f.conjoin(conditions)
        return (
            self.formula(literal)
            + (f" for {self.variables(variables)}" if variables else "")
            + (f" when {self.formula(condition)}" if condition != f.TRUE else "")
        )

    def statement(self, statement: Statement) -> str:
        match statement:
            case Symmetric(name):
                return f"symmetric {name}"
            case Exclusive(literals):
                return f"at most one of {', '.join(map(self.formula, literals))}"
            case MutexGroup(patterns, domains):
                variables = tuple(f.Variable(f"?g{n + 1}", d) for n, d in enumerate(domains))
                text = f"at most one of {', '.join(map(_pattern, patterns))}"
            case Clause(variables, parts):
                text = f"always {self.formula(f.disjoin(parts))}"
        return text + f" for {self.variables(variables)}" * bool(variables)

    def invariants(self, invariants: Iterable[Invariant]) -> Iterator[str]:
        for own in invariants:
            yield f"{self.statement(own.statement)}  # {own.standing}, from {printable(own.source)}"

    def facts(self, facts: TaskProperties) -> Iterator[str]:
        yield from self.invariants(facts.invariants)
        yield from (f"interchangeable {self.objects(group)}" for group in facts.interchangeable)


def statement_text(statement: Statement, ir: Task | Program) -> str:
    return _Names(ir.objects, ir.types).statement(statement)


def lifted_lines(task: Task) -> Iterator[str]:
    names = _Names(task.objects, task.types)
    yield f"task {task.problem_name} of {task.domain_name}"
    yield from (f"type {name} = {names.objects(domain)}" for name, domain in task.types.items())
    for name, relation in task.initial.items():
        yield f"predicate {name}/{relation.arity} initially {names.relation(relation)}"
    for axiom in task.axioms:
        head = f"{axiom.predicate}({names.variables(axiom.parameters)})"
        yield f"derive {head} in stratum {axiom.stratum} if {names.formula(axiom.body)}"
    for action in task.actions:
        yield f"action {names.call(action.name, action.arguments)}"
        yield from (f"  parameter {names.variables([p])}" for p in action.parameters)
        yield from (f"  require {names.formula(p)}" for p in f.conjuncts(action.precondition))
        for effect in action.effects:
            yield f"  make {names.guarded(effect.literal, effect.variables, effect.condition)}"
    yield f"goal {names.formula(task.goal)}"
    yield from names.facts(task.facts)


def constraint_lines(program: Program) -> Iterator[str]:
    names = _Names(program.objects, {"object": frozenset(range(len(program.objects)))})
    step, goal = program.step, program.goal
    yield f"objects {names.objects(range(len(program.objects)))}"
    yield from (f"slot {slot}: {names.domain(domain)}" for slot, domain in step.slots.items())
    for number, selector in enumerate(step.selectors):
        yield f"action a{number} = {names.call(selector.name, selector.arguments)}"
        for slot, domain in selector.slots.items():
            if domain != step.slots[slot]:
                yield f"  with {slot}: {names.domain(domain)}"
    for formula, guard in step.constraints.items():
        yield f"constraint {_guard(guard)} {names.formula(formula)}"
    for (_, amount, condition), guard in step.costs.items():
        when = f" when {names.formula(condition)}" * (condition != f.TRUE)
        yield f"cost {_guard(guard)} {amount * program.cost_unit}{when}"
    accesses: dict[str, list[str]] = {name: [] for name in program.predicates}
    for word, guarded in (("read", step.reads), ("write", step.writes), ("goal", goal.reads)):
        for access, guard in guarded.items():
            head = word if guarded is goal.reads else f"{word} {_guard(guard)}"
            accesses[access.literal.predicate].append(f"  {head} {_access(names, access)}")
    for name, predicate in program.predicates.items():
        flags = " static" * predicate.static + " outer" * predicate.outer
        yield f"predicate {name}/{predicate.initial.arity}{flags}"
        yield f"  initially {names.relation(predicate.initial)}"
        yield from accesses[name]
    for atom, body in program.definitions.items():
        yield f"define {names.formula(atom)} as {names.formula(body)}"
    yield from _goal_lines(names, goal)
    yield from names.facts(program.facts)
    if program.hints.ordered_steps:
        yield "ordered steps"
    for number, family in enumerate(program.hints.landmarks, 1):
        for landmark in family:
            options = (
                _guard(guard) + f" {names.formula(formula)}" * (formula != f.TRUE)
                for guard, formula in landmark
            )
            yield f"landmark of family {number}: {' | '.join(options)}"
    for name, predicate in program.predicates.items():
        if cover := program.covers.get(predicate.initial):
            yield f"cover {name}: {len(cover)} cubes for {len(predicate.initial)} rows"
    yield from (f"layout {option}" for option, is_on in vars(program.layout).items() if is_on)


def _pattern(pattern: Pattern) -> str:
    """Which argument, counting from 1, holds each of a group's parameters."""
    places = (f"{place + 1}: ?g{n + 1}" for n, place in enumerate(pattern.positions))
    return f"{pattern.predicate}[{', '.join(places)}]"


def _guard(guard: Guard) -> str:
    return f"[{' '.join(f'a{action}' for action in sorted(guard))}]"


def _access(names: _Names, access: Access) -> str:
    return names.guarded(access.literal, access.variables, access.where, access.condition)


def _goal_lines(names: _Names, goal: Stage) -> Iterator[str]:
    yield from (f"goal slot {slot}: {names.domain(d)}" for slot, d in goal.slots.items())
    yield from (f"goal {names.formula(formula)}" for formula in goal.constraints)
    if not goal.selectors:
        yield "goal false"


def circuit_lines(encoded: Encoded) -> Iterator[str]:
    circuit, objects = encoded.circuit, encoded.plan_map.objects
    names = {TRUE: "true", FALSE: "false"}
    names |= {node: circuit.names.get(node, f"v{node}") for node in circuit.variables}

    def spell(literal: int) -> str:
        return names.get(literal) or ("-" + spell(-literal) if literal < 0 else f"g{literal}")

    for block, word in zip(Block, ("exists", "forall", "exists"), strict=True):
        if members := [names[node] for node, own in circuit.variables.items() if own is block]:
            yield f"{word} {' '.join(members)}"
    for node, inputs in circuit.gates.items():
        yield f"g{node} = and({', '.join(map(spell, inputs))})"
    for clause in circuit.clauses:
        yield f"require {' or '.join(map(spell, clause)) or 'false'}"
    yield from _Names(objects, {"object": frozenset(range(len(objects)))}).invariants(
        encoded.invariants
    )
