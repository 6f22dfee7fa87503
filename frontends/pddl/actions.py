"""Action schemas, with their nested effects flattened."""

from typing import NamedTuple

from qbfc.frontends.pddl.conditions import check_depth, read_condition
from qbfc.frontends.pddl.costs import read_increase
from qbfc.frontends.pddl.report import Mistake, suggestion
from qbfc.frontends.pddl.shapes import expect_operands, flattened, form_at, name_at, word_at
from qbfc.frontends.pddl.syntax import Form
from qbfc.frontends.pddl.unsupported import refuse_if_unsupported
from qbfc.frontends.pddl.vocabulary import Scope, Vocabulary
from qbfc.ir.formula import (
    FALSE,
    TRUE,
    Exists,
    Forall,
    Formula,
    Variable,
    conjoin,
    free_names,
    subformulas,
)
from qbfc.ir.lifted import Action, Cost, Effect

_FIELDS = (":parameters", ":precondition", ":effect")


def read_actions(words: Vocabulary, sections: list[Form]) -> tuple[Action, ...]:
    actions: dict[str, Action] = {}
    for section in sections:
        with words.report:
            action = _read_action(words, section)
            if action.name in actions:
                if action != actions[action.name]:
                    message = f"a second, different action is named '{action.name}'"
                    raise Mistake(message, section, 1)
                message = f"the action '{action.name}' is defined twice"
                words.report.warn("repeated action", message, section, 1)
            actions[action.name] = action
    return tuple(actions.values())


def _read_action(words: Vocabulary, section: Form) -> Action:
    name = name_at(section, 1, "the action's name")
    fields = _fields(section)
    nothing = Form(section.source, section.start, [])
    parameters, scope = words.bind(fields.get(":parameters", nothing), 0, Scope())
    precondition: Formula = TRUE
    with words.report:
        precondition = read_condition(words, fields.get(":precondition", nothing), scope)
    if ":effect" not in fields:
        words.report.warn("no effect", f"the action '{name}' has no :effect", section, 1)
    reader = _EffectReader(words)
    reader.read(fields.get(":effect", nothing), _Context(scope), 1)
    arguments = tuple(parameter.name for parameter in parameters)
    effects, costs = tuple(reader.effects), tuple(reader.costs)
    dead = tuple(reader.dead_effects)
    return Action(name, arguments, parameters, precondition, effects, costs, dead_effects=dead)


def _fields(section: Form) -> dict[str, Form]:
    fields: dict[str, Form] = {}
    for index in range(2, len(section.items), 2):
        if fields and isinstance(section.items[index], Form):
            message = f"'{next(reversed(fields))}' takes one form; is an (and ...) missing?"
            raise Mistake(message, section, index)
        key = word_at(section, index, ":parameters, :precondition or :effect")
        if key not in _FIELDS:
            refuse_if_unsupported(key, section, index)
            message = f"unknown part '{key}' of an action{suggestion(key, _FIELDS)}"
            raise Mistake(message, section, index)
        if key in fields:
            raise Mistake(f"a second '{key}' in one action", section, index)
        fields[key] = form_at(section, index + 1, f"the {key[1:]}")
    return fields


class _Context(NamedTuple):
    """What the `forall` and `when` around an effect add up to."""

    scope: Scope
    variables: tuple[Variable, ...] = ()
    condition: Formula = TRUE
    condition_names: frozenset[str] = frozenset()
    is_possible: bool = True


class _EffectReader:
    def __init__(self, words: Vocabulary) -> None:
        self.effects: list[Effect] = []
        self.dead_effects: list[Effect] = []
        self.costs: list[Cost] = []
        self._words = words

    def read(self, form: Form, context: _Context, depth: int) -> None:
        check_depth(form, depth)
        match form.head:
            case "not":
                expect_operands(form, 1, "one atom")
                self._write(form_at(form, 1, "an atom"), context, positive=False)
            case "and":
                for operand in flattened(form, "an effect"):
                    with self._words.report:
                        self.read(operand, context, depth + 1)
            case "forall":
                inner = self._under_forall(form, context)
                self.read(form_at(form, 2, "an effect"), inner, depth + 1)
            case "when":
                inner = self._under_when(form, context, depth + 1)
                self.read(form_at(form, 2, "an effect"), inner, depth + 1)
            case "increase" if self._is_numeric(form):
                amount, terms = read_increase(self._words, form, context.scope)
                if context.is_possible:
                    self.costs.append(Cost(amount, terms, context.condition, context.variables))
            case _ if form.items:
                self._write(form, context, positive=True)

    def _is_numeric(self, form: Form) -> bool:
        is_flat = all(isinstance(item, str) for item in form.items)
        return not (is_flat and form.head in self._words.predicates)

    def _under_forall(self, form: Form, context: _Context) -> _Context:
        expect_operands(form, 2, "a list of variables and one effect")
        self._words.requirements.use(":conditional-effects", form)
        variables, scope = self._words.bind(form_at(form, 1, "variables"), 0, context.scope)
        return context._replace(
            scope=scope,
            variables=context.variables + variables,
            is_possible=context.is_possible and all(variable.domain for variable in variables),
        )

    def _under_when(self, form: Form, context: _Context, depth: int) -> _Context:
        expect_operands(form, 2, "a condition and one effect")
        self._words.requirements.use(":conditional-effects", form)
        own = read_condition(self._words, form_at(form, 1, "a condition"), context.scope, depth)
        condition = conjoin((context.condition, own))
        # Flattening moves a later `forall` outside this condition, and so around its binders.
        binders = (part for part in subformulas(own) if isinstance(part, Exists | Forall))
        return context._replace(
            scope=context.scope.avoiding(v.name for binder in binders for v in binder.variables),
            condition=condition,
            condition_names=context.condition_names | free_names(own),
            is_possible=context.is_possible and condition != FALSE,
        )

    def _write(self, atom: Form, context: _Context, positive: bool) -> None:
        literal = self._words.literal(atom, context.scope, positive)
        if literal.predicate in self._words.derived:
            message = f"'{literal.predicate}' is derived, so no effect can change it"
            raise Mistake(message, atom, 0)
        if not context.is_possible:
            self.dead_effects.append(Effect(literal, context.condition, context.variables))
            return
        variables = context.variables
        if variables:
            used = context.condition_names.union(literal.terms)
            variables = tuple(variable for variable in variables if variable.name in used)
        self.effects.append(Effect(literal, context.condition, variables))
