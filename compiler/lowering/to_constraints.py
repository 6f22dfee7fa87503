"""From the lifted IR to the constraint IR, as the paper does it: parameter i goes in slot i."""

from collections.abc import Iterator
from fractions import Fraction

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
from qbfc.lowering.axioms import Derivations
from qbfc.lowering.costs import CostTables
from qbfc.lowering.quantifiers import Expander


def lower_task(task: Task, ground: bool = False, with_costs: bool = False) -> Program:
    """With `ground`, quantifiers are all expanded, so that ground actions need no slot."""
    return _Lowering(task, ground, with_costs).program()


class _Lowering:
    def __init__(self, task: Task, ground: bool, with_costs: bool) -> None:
        self._task = task
        self._ground = ground
        self._expander = Expander(task)
        self._derivations = Derivations(task, self._expander)
        self._predicates = {name: Predicate(rows) for name, rows in task.initial.items()}
        self._costs = CostTables(task, self._predicates) if with_costs else None
        self._everything = frozenset(range(len(task.objects)))
        self._type_names = {domain: name for name, domain in task.types.items()}
        self._slots: dict[str, Variable] = {}
        self._resolved: dict[tuple[Formula, tuple[Variable, ...]], Formula] = {}

    def program(self) -> Program:
        task = self._task
        step = Stage.of(map(self._step_action, task.actions))
        goals = [] if task.goal == FALSE else [Action("goal", (), (), task.goal, ())]
        goal = Stage.of(map(self._action, goals))
        definitions = self._derivations.definitions()
        return Program(
            task.objects,
            self._predicates,
            step,
            goal,
            definitions,
            task.facts,
            types=task.types,
            cost_unit=self._costs.unit if self._costs else Fraction(1),
        )

    def _step_action(self, action: Action) -> Rules:
        rules = self._action(action)
        if self._costs:
            rules.costs += (
                self._charges(action, self._costs) if self._task.has_costs else [Charge(0, 1)]
            )
        return rules

    def _charges(self, action: Action, tables: CostTables) -> Iterator[Charge]:
        slots: dict[str, Term] = {
            p.name: s for p, s in zip(action.parameters, self._slots, strict=False)
        }
        instances = (
            (cost.amount, bind(cost.terms, slots | values), rest)
            for cost in action.costs
            for values, rest in self._expander.instances(
                cost.variables, self._expander.bind(cost.condition, slots)
            )
        )
        for term, (amount, terms, condition) in enumerate(instances):
            for part, applies in tables.parts(amount, terms):
                if part and condition != FALSE:
                    yield Charge(term, part, conjoin((self._resolve(condition), applies)))

    def _action(self, action: Action) -> Rules:
        self._slots = {}
        binding = self._fill_slots(action.parameters)
        precondition = substitute(action.precondition, binding) if binding else action.precondition
        parts = conjuncts(precondition if self._ground else self._hide_witnesses(precondition))
        slots = dict.fromkeys(self._slots, self._everything)
        rules = Rules(Selector(action.name, bind(action.arguments, binding), slots))
        for slot in self._slots.values():
            if slot.domain != self._everything:
                rules.reads.append(Access(Literal(self._type(slot.domain), (slot.name,))))
        for part in parts:
            self._require(part, rules)
        for effect in action.effects:
            if effect.variables or binding or effect.condition is not TRUE:
                rules.writes += self._writes(effect, binding)
            else:
                rules.writes.append(Access(effect.literal))
        return rules

    def _fill_slots(self, variables: tuple[Variable, ...]) -> dict[str, Term]:
        binding: dict[str, Term] = {}
        for variable in variables:
            binding[variable.name] = slot = f"x{len(self._slots) + 1}"
            self._slots[slot] = Variable(slot, variable.domain)
        return binding

    def _hide_witnesses(self, formula: Formula) -> Formula:
        """Give a slot to each existential variable that no ∀ encloses."""
        match formula:
            case And(parts):
                return conjoin(map(self._hide_witnesses, parts))
            case Or(parts):
                return disjoin(map(self._hide_witnesses, parts))
            case Exists(variables, body):
                return self._hide_witnesses(substitute(body, self._fill_slots(variables)))
        return formula

    def _type(self, domain: Domain) -> str:
        unnamed = f"{MADE_UP}{len(self._type_names)}"
        name = TYPE_PREFIX + self._type_names.setdefault(domain, unnamed)
        if name not in self._predicates:
            self._predicates[name] = Predicate(Relation.of(1, zip(domain)))
        return name

    def _is_basic(self, formula: Formula) -> bool:
        return isinstance(formula, Literal) and formula.predicate in self._task.initial

    def _require(self, formula: Formula, rules: Rules) -> None:
        if isinstance(formula, Literal) and self._is_basic(formula):
            rules.reads.append(Access(formula))
        elif isinstance(formula, Equal):
            if EQUALITY not in self._predicates:
                pairs = ((number, number) for number in self._everything)
                self._predicates[EQUALITY] = Predicate(Relation.of(2, pairs))
            rules.reads.append(
                Access(Literal(EQUALITY, (formula.left, formula.right), formula.positive))
            )
        elif isinstance(formula, Forall) and isinstance(formula.body, And):
            for part in formula.body.parts:
                self._require(forall(formula.variables, part), rules)
        elif isinstance(formula, Forall) and (read := self._universal_read(formula)):
            rules.reads.append(read)
        else:
            for part in conjuncts(self._resolve(formula)):
                if self._is_basic(part):
                    self._require(part, rules)
                else:
                    rules.constraints.append(part)

    def _universal_read(self, formula: Forall) -> Access | None:
        names = {variable.name for variable in formula.variables}
        options = disjuncts(formula.body)
        for option in options:
            if (
                isinstance(option, Literal)
                and self._is_basic(option)
                and names <= set(option.terms)
            ):
                condition = negate(disjoin(other for other in options if other != option))
                if read := self._symbolic(option, condition, formula.variables):
                    return read
        return None

    def _writes(self, effect: Effect, binding: dict[str, Term]) -> list[Access]:
        literal = effect.literal._replace(terms=bind(effect.literal.terms, binding))
        parts = conjuncts(substitute(effect.condition, binding))
        # Deleting an atom only if it is true is deleting it.
        condition = conjoin(p for p in parts if literal.positive or p != negate(literal))
        variables = tuple(v for v in effect.variables if v.name in literal.terms)
        condition = exists((v for v in effect.variables if v not in variables), condition)
        if variables and (write := self._symbolic(literal, condition, variables)):
            return [write]
        writes = (
            Access(literal._replace(terms=bind(literal.terms, values)), self._resolve(rest))
            for values, rest in self._expander.instances(variables, condition)
        )
        return [write for write in writes if write.condition != FALSE]

    def _symbolic(
        self, literal: Literal, condition: Formula, variables: tuple[Variable, ...]
    ) -> Access | None:
        """An access that maps its variables onto y, if only static facts restrict them."""
        names = {variable.name for variable in variables}
        where = conjoin(part for part in conjuncts(condition) if names & free_names(part))
        if self._ground or not self._expander.is_rigid(where):
            return None
        rest = conjoin(part for part in conjuncts(condition) if not names & free_names(part))
        return Access(literal, self._resolve(rest), variables, self._expander.expand(where))

    def _resolve(self, formula: Formula) -> Formula:
        # Generated domains repeat one large condition in many actions.
        key = formula, tuple(self._slots.values())
        if key not in self._resolved:
            self._resolved[key] = self._derivations.resolve(formula, self._slots)
        return self._resolved[key]
