"""Lowers the lifted IR to the constraint IR.

It follows Shaik and van de Pol, "Classical planning as QBF without grounding" (2022). Parameter i
of every schema goes in slot i. A literal of the precondition becomes a *read*, and an effect a
*write*. Types and equality are read like any other predicate, until a pass does better.

Beyond the paper's STRIPS:

- An ∃ in a precondition gets a slot for its witness.
- A ∀ over one literal stays a single quantified read or write, if only static facts restrict it.
- Any other quantifier is expanded into its instances, and what is no literal becomes a constraint.
- Derived atoms get definitions (`axioms.py`), and costs become charges (`costs.py`).

The goal is lowered as one more action, which has no effects.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from fractions import Fraction
from functools import cache

from qbfc.analysis.relations.static_facts import Expander
from qbfc.ir.constraints import (
    EQUALITY,
    MADE_UP,
    TYPE_PREFIX,
    Access,
    Charge,
    Predicate,
    Program,
    Rules,
    Selector,
    Stage,
)
from qbfc.ir.formula import (
    FALSE,
    TRUE,
    And,
    Domain,
    Equal,
    Exists,
    Forall,
    Formula,
    Literal,
    Or,
    Term,
    Variable,
    bind,
    conjoin,
    conjuncts,
    disjoin,
    disjuncts,
    exists,
    forall,
    free_names,
    negate,
    substitute,
)
from qbfc.ir.lifted import Action, Effect, Task
from qbfc.ir.relation import Relation
from qbfc.lowering.axioms import DerivedAtoms
from qbfc.lowering.costs import CostTables

_UNIT_COST = Charge(term=0, amount=1)
"""What each step costs in a task that has no costs of its own."""


def lower_task(task: Task, ground: bool = False, with_costs: bool = False) -> Program:
    """Return the task as a program, whose actions have charges only `with_costs`.

    With `ground`, every quantifier is expanded, so that ground actions need no slot.
    """
    return _Lowering(task, ground, with_costs).program()


class _Lowering:
    """Lowers the actions one after another, and collects the predicates that it makes up."""

    def __init__(self, task: Task, ground: bool, with_costs: bool) -> None:
        self._task = task
        self._expands_everything = ground
        self._expander = Expander(task)
        self._derived = DerivedAtoms(task, self._expander)
        self._predicates = {name: Predicate(rows) for name, rows in task.initial.items()}
        self._costs = CostTables(task, self._predicates) if with_costs else None
        self._all_objects = frozenset(range(len(task.objects)))
        self._type_names = {domain: name for name, domain in task.types.items()}
        self._resolved: dict[tuple[Formula, tuple[Variable, ...]], Formula] = {}
        self._lowered_effects: dict[Hashable, list[Access]] = {}
        # Ground actions can have millions of literals, but few distinct ones.
        self._plain_access = cache(Access)
        self._slots = Slots()
        """The slots of the action that is being lowered."""

    def program(self) -> Program:
        task = self._task
        step = Stage.of(self._lower_action(action, self._costs) for action in task.actions)
        goals = []
        if task.goal != FALSE:
            goal = Action("goal", arguments=(), parameters=(), precondition=task.goal, effects=())
            goals.append(self._lower_action(goal, costs=None))
        return Program(
            objects=task.objects,
            predicates=self._predicates,
            step=step,
            goal=Stage.of(goals),
            definitions=self._derived.definitions(),
            facts=task.facts,
            types=task.types,
            cost_unit=self._costs.unit if self._costs else Fraction(1),
            uncertainty=task.uncertainty,
        )

    def _lower_action(self, action: Action, costs: CostTables | None) -> Rules:
        self._slots = Slots(separate_witnesses=bool(self._task.uncertainty))
        to_slots = self._slots.assign(action.parameters)
        precondition = action.precondition
        if to_slots:
            precondition = substitute(precondition, to_slots)
        if not self._expands_everything:
            precondition = self._slots.assign_witnesses(precondition)

        # A slot may hold any object, and the action reads its type.
        slots = dict.fromkeys(self._slots.variables, self._all_objects)
        rules = Rules(Selector(action.name, bind(action.arguments, to_slots), slots))
        for slot in self._slots.variables.values():
            if slot.domain != self._all_objects:
                rules.reads.append(Access(Literal(self._type_predicate(slot.domain), (slot.name,))))
        for part in conjuncts(precondition):
            self._require(part, rules)

        for effect in action.effects:
            if effect.variables or effect.condition is not TRUE:
                # Generated domains repeat one large effect in many actions.
                key = effect, tuple(to_slots), tuple(self._slots.variables.values())
                if key not in self._lowered_effects:
                    self._lowered_effects[key] = self._writes(effect, to_slots)
                rules.writes += self._lowered_effects[key]
            elif to_slots:
                predicate, terms, positive = effect.literal
                rules.writes.append(Access(Literal(predicate, bind(terms, to_slots), positive)))
            else:
                rules.writes.append(self._plain_access(effect.literal))

        if costs and self._task.has_costs:
            rules.costs += self._charges(action, to_slots, costs)
        elif costs:
            rules.costs.append(_UNIT_COST)
        return rules

    # Preconditions

    def _require(self, condition: Formula, rules: Rules) -> None:
        """Add a condition to the action's rules: as reads where it can, else as constraints."""
        match condition:
            case Literal() if condition.predicate in self._task.initial:
                rules.reads.append(self._plain_access(condition))
                return
            case Equal(left, right, positive):
                self._declare_equality()
                rules.reads.append(Access(Literal(EQUALITY, (left, right), positive)))
                return
            case Forall(variables, And(parts)):
                for part in parts:
                    self._require(forall(variables, part), rules)
                return
            case Forall():
                read = self._universal_read(condition)
                if read is not None:
                    rules.reads.append(read)
                    return
        for part in conjuncts(self._resolve(condition)):
            if isinstance(part, Literal) and part.predicate in self._task.initial:
                rules.reads.append(Access(part))
            else:
                rules.constraints.append(part)

    def _universal_read(self, condition: Forall) -> Access | None:
        """Try to read ∀v (literal or rest) as "for all v where rest fails, the literal holds"."""
        names = {variable.name for variable in condition.variables}
        options = disjuncts(condition.body)
        for option in options:
            if not isinstance(option, Literal) or option.predicate not in self._task.initial:
                continue
            if names <= set(option.terms):
                rest = disjoin(other for other in options if other != option)
                read = self._quantified_access(option, negate(rest), condition.variables)
                if read is not None:
                    return read
        return None

    # Effects and costs

    def _writes(self, effect: Effect, to_slots: dict[str, Term]) -> list[Access]:
        literal = effect.literal._replace(terms=bind(effect.literal.terms, to_slots))
        parts = list(conjuncts(substitute(effect.condition, to_slots)))
        if not literal.positive:
            # To delete an atom only if it is true is to delete it.
            parts = [part for part in parts if part != literal.atom]
        # A variable that the literal lacks only asks whether the condition holds for some value.
        variables = tuple(v for v in effect.variables if v.name in literal.terms)
        condition = exists((v for v in effect.variables if v not in variables), conjoin(parts))
        if variables:
            write = self._quantified_access(literal, condition, variables)
            if write is not None:
                return [write]
        writes = []
        for instance in self._expander.instances(variables, condition):
            fires = self._resolve(instance.formula)
            if fires != FALSE:
                terms = bind(literal.terms, instance.binding)
                writes.append(Access(literal._replace(terms=terms), fires))
        return writes

    def _charges(
        self, action: Action, to_slots: dict[str, Term], costs: CostTables
    ) -> Iterator[Charge]:
        """Yield the charges of an action. Each instance of a cost is one term of their sum."""
        term = 0
        for cost in action.costs:
            condition = self._expander.bind(cost.condition, to_slots)
            for binding, fires in self._expander.instances(cost.variables, condition):
                arguments = bind(cost.terms, to_slots | binding)
                for amount, applies in costs.parts(cost.amount, arguments):
                    if amount != 0 and fires != FALSE:
                        yield Charge(term, amount, conjoin((self._resolve(fires), applies)))
                term += 1

    # What preconditions and effects share

    def _quantified_access(
        self, literal: Literal, condition: Formula, variables: tuple[Variable, ...]
    ) -> Access | None:
        """Return one access for all values of the variables, if only static facts restrict them."""
        if self._expands_everything:
            return None
        names = {variable.name for variable in variables}
        parts = conjuncts(condition)
        on_variables = conjoin(part for part in parts if names & free_names(part))
        if not self._expander.is_static(on_variables):
            return None
        rest = conjoin(part for part in parts if not names & free_names(part))
        return Access(
            literal,
            condition=self._resolve(rest),
            variables=variables,
            where=self._expander.expand(on_variables),
        )

    def _resolve(self, formula: Formula) -> Formula:
        """Remove the formula's quantifiers, and its derived atoms that are not ground."""
        # Generated domains repeat one large condition in many actions.
        key = formula, tuple(self._slots.variables.values())
        if key not in self._resolved:
            self._resolved[key] = self._derived.resolve(formula, self._slots.variables)
        return self._resolved[key]

    def _type_predicate(self, domain: Domain) -> str:
        """Return the predicate that holds of a domain's objects, and declare it if it is new."""
        if domain not in self._type_names:
            # A pass has narrowed the domain, so it is none of the task's types.
            self._type_names[domain] = f"{MADE_UP}{len(self._type_names)}"
        name = TYPE_PREFIX + self._type_names[domain]
        if name not in self._predicates:
            self._predicates[name] = Predicate(Relation.of(1, ((number,) for number in domain)))
        return name

    def _declare_equality(self) -> None:
        if EQUALITY not in self._predicates:
            pairs = ((number, number) for number in self._all_objects)
            self._predicates[EQUALITY] = Predicate(Relation.of(2, pairs))


class Slots:
    """The slots of one action. They are named x1, x2 and so on, in the order they are given out.

    All actions share the slots of one name. With `separate_witnesses`, witnesses go in w1, w2 and
    so on instead. A conformant task needs that, since only they may differ from world to world.
    """

    def __init__(self, separate_witnesses: bool = False) -> None:
        self._witness_letter = "w" if separate_witnesses else "x"
        self._counts: dict[str, int] = defaultdict(int)
        self.variables: dict[str, Variable] = {}
        """Each slot by its name, with the domain of the variable that it holds."""

    def assign(self, variables: Iterable[Variable], letter: str = "x") -> dict[str, Term]:
        """Give each variable a new slot, and return the binding of the variables to the slots."""
        binding: dict[str, Term] = {}
        for variable in variables:
            self._counts[letter] += 1
            slot = f"{letter}{self._counts[letter]}"
            self.variables[slot] = Variable(slot, variable.domain)
            binding[variable.name] = slot
        return binding

    def assign_witnesses(self, precondition: Formula) -> Formula:
        """Give a slot to each existential variable that no ∀ encloses, and drop its quantifier.

        This is Skolemisation: a step chooses the witness as it chooses an argument, though the plan
        does not show it. It is sound because formulas are in negation normal form.
        """
        match precondition:
            case Literal():
                return precondition
            case And(parts):
                return conjoin(map(self.assign_witnesses, parts))
            case Or(parts):
                return disjoin(map(self.assign_witnesses, parts))
            case Exists(variables, body):
                to_slots = self.assign(variables, self._witness_letter)
                return self.assign_witnesses(substitute(body, to_slots))
        return precondition
