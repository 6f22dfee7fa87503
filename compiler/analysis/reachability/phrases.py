"""The wording of the reasons why a condition can never hold, with files and lines."""

from collections.abc import Iterator, Mapping, Sequence

from qbfc.analysis.reachability.achievers import Achiever, TypeMismatch
from qbfc.analysis.relations.boxes import Domains
from qbfc.ir.formula import FALSE, Domain, Formula, Literal, Or
from qbfc.ir.lifted import HAS_VALUE, Task
from qbfc.ir.origins import EmptyType, as_written
from qbfc.ir.pddl_text import formula_text
from qbfc.ir.relation import Row

_MAX_FORMULA_LENGTH = 200
"""In characters. A generated condition can fill pages."""
_MAX_ONE_WAY_FACTS = 3
"""With more facts than this that lack their reverse, a relation is probably meant to be one-way."""


class Phrases:
    """Puts the parts of a reason into words, using the names and places of one task."""

    def __init__(self, task: Task) -> None:
        self._task = task

    def formula(self, formula: Formula, binding: Mapping[str, int] | None = None) -> str:
        return formula_text(formula, self._task.objects, binding)[:_MAX_FORMULA_LENGTH]

    def conditions(self, parts: Sequence[Formula], binding: Mapping[str, int]) -> str:
        """Name what something needs: one condition that cannot hold, or two that cannot both."""
        first, *others = parts
        # `FALSE` is an empty `Or`, which remembers the condition in the file that it stands for.
        if isinstance(first, Or) and first == FALSE:
            return self._false_condition(first)
        text = " and ".join(self.formula(part, binding) for part in parts)
        return f"{text}, which never hold together" if others else text

    def missing_object(self, domains: Domains) -> str:
        """Name what something needs if one of its variables has no object."""
        variable = next(name for name, domain in domains.items() if not domain)
        return f"an object for {as_written(variable)}, but {self._no_object_of(domains[variable])}"

    def achiever(self, achiever: Achiever, binding: Mapping[str, int]) -> str:
        """Name an achiever, ending so that "needs ..." can follow."""
        action = achiever.action
        if action is None:
            return "a :derived rule, which"
        step = self.formula(Literal(action.name, action.arguments), binding)
        pronoun = "whose effect" if achiever.is_dead_effect else "which"
        return f"a step such as {step}{self._place(':action', action.signature)}, {pronoun}"

    def no_achiever(self, literal: Literal, mismatch: TypeMismatch | None) -> str:
        """Say of a literal that it is false in the initial state, and that nothing changes that."""
        declaration = self._place(":predicates", literal.predicate)
        init = f":init{self._place(':init')}"
        if literal.predicate in self._task.axioms_of:
            return f"which no rule derives{declaration}"
        if literal.predicate.startswith(HAS_VALUE):
            # The front end adds this precondition where an action's cost is a partial function.
            return f"but {init} gives that cost no value"
        if literal.positive:
            text = f"which no action adds{declaration} and {init} lacks"
            reverse = self._reverse_fact(literal)
            if reverse:
                text += f", though it has {self.formula(reverse)}"
        else:
            text = f"but {init} has that atom, and no action deletes it{declaration}"
        if mismatch:
            action, variable, value = mismatch
            wrong_object, variable = self._task.objects[value], as_written(variable)
            text += f"; {action.name} would, but {wrong_object} is not of the type of {variable}"
        return text

    def one_way_facts(self) -> Iterator[str]:
        """Point at each static relation that is given in both directions, but for a few facts."""
        for name in sorted(self._task.static_predicates):
            if self._task.arities[name] != 2 or name.startswith(HAS_VALUE):
                continue
            pairs = self._task.initial[name].tuples
            one_way = sorted(pair for pair in pairs if pair[::-1] not in pairs)
            two_way = [(a, b) for a, b in pairs if a != b and (b, a) in pairs]
            if 0 < len(one_way) <= min(_MAX_ONE_WAY_FACTS, len(two_way)):
                given = self._facts(name, one_way)
                lacking = self._facts(name, [pair[::-1] for pair in one_way])
                yield f"perhaps a slip: :init{self._place(':init')} has {given}, but not {lacking}"

    def _facts(self, predicate: str, rows: Sequence[Row]) -> str:
        return " ".join(self.formula(Literal(predicate, row)) for row in rows)

    def _false_condition(self, condition: Or) -> str:
        origin = condition.origin
        if origin is None:
            return "a condition that is false whatever the state"
        written = f"{origin.text[:_MAX_FORMULA_LENGTH]} ({origin.place})"
        if origin.empty_type:
            return f"{written}, but {self._no_object_of(EmptyType.named(origin.empty_type))}"
        if origin.text == "(or)":
            # Some tools write it for "no precondition", so the user may never have typed it.
            return (
                f"{written}, but an empty (or) is false; the condition that always holds is (and)"
            )
        return f"{written}, which is false whatever the state"

    def _no_object_of(self, domain: Domain) -> str:
        kind = domain.name if isinstance(domain, EmptyType) else "object of its type"
        return f"there is no {kind} in :objects{self._place(':objects')}"

    def _reverse_fact(self, atom: Literal) -> Literal | None:
        """Find an initial fact that is the binary atom with its arguments the other way round."""
        if len(atom.terms) != 2 or all(isinstance(term, str) for term in atom.terms):
            return None
        for pair in sorted(self._task.initial[atom.predicate].tuples):
            compared = zip(atom.terms, reversed(pair), strict=True)
            if all(isinstance(term, str) or term == value for term, value in compared):
                return Literal(atom.predicate, pair)
        return None

    def _place(self, keyword: str, name: str = "") -> str:
        place = self._task.places.get((keyword, name))
        return f" ({place})" if place else ""
