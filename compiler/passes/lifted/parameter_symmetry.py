from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

from qbfc.ir.formula import (
    TRUE,
    Equal,
    Literal,
    Ordered,
    Term,
    bind,
    conjoin,
    conjuncts,
    free_names,
)
from qbfc.ir.lifted import Action, Task
from qbfc.passes.base import Keeps, LiftedPass

_Item = tuple[Hashable, tuple[Term, ...]]
_MAX_TRIES = 2000


@dataclass(frozen=True)
class ParameterSymmetry(LiftedPass):
    """Order the parameters that a schema treats alike."""

    name = "parameter-symmetry"
    keeps = Keeps.EVERY_LENGTH

    def run(self, task: Task) -> Task:
        actions = []
        for action in task.actions:
            orders = _Automorphisms(action, task.facts.symmetric).orders()
            actions.append(replace(action, precondition=conjoin((action.precondition, *orders))))
        return replace(task, actions=tuple(actions))


class _Automorphisms:
    """Renamings of the parameters that map a schema onto itself."""

    def __init__(self, action: Action, symmetric: frozenset[str]) -> None:
        self._items: set[_Item] = set()
        self._tries = 0
        fixed: set[Term] = set()
        for part in conjuncts(action.precondition):
            if isinstance(part, Literal):
                self._add(
                    ("read", part.predicate, part.positive), part.terms, part.predicate in symmetric
                )
            elif isinstance(part, Equal):
                self._add(("equal", part.positive), (part.left, part.right), True)
            else:
                fixed |= free_names(part)
        for effect in action.effects:
            name, terms, positive = effect.literal
            if effect.variables or effect.condition != TRUE:
                fixed |= {*terms, *free_names(effect.condition)}
            else:
                self._add(("write", name, positive), terms, False)
        self._around: dict[Term, list[_Item]] = defaultdict(list)
        for item in self._items:
            for term in item[1]:
                self._around[term].append(item)
        self._names = [parameter.name for parameter in action.parameters]
        alike: dict[Hashable, list[str]] = defaultdict(list)
        for parameter in action.parameters:
            name = parameter.name
            roles = Counter((tag, terms.index(name)) for tag, terms in self._around[name])
            alike[name if name in fixed else (parameter.domain, frozenset(roles.items()))].append(
                name
            )
        self._alike = {name: names for names in alike.values() for name in names}

    def orders(self) -> Iterator[Ordered]:
        """If a renaming first moves x, and puts y there, the least of its plans has x <= y."""
        for index, name in enumerate(self._names):
            unmoved: dict[str, Term] = {earlier: earlier for earlier in self._names[:index]}
            for image in self._alike[name]:
                if image != name and self._extends(unmoved, name, image):
                    yield Ordered(name, image)

    def _add(self, tag: Hashable, terms: tuple[Term, ...], is_symmetric: bool) -> None:
        self._items.add((tag, terms))
        if is_symmetric:
            self._items.add((tag, terms[::-1]))

    def _extends(self, renaming: dict[str, Term], name: str, image: str) -> bool:
        self._tries += 1
        if image in renaming.values() or self._tries > _MAX_TRIES:
            return False
        renaming = renaming | {name: image}
        for tag, terms in self._around[name]:
            is_renamed = all(isinstance(term, int) or term in renaming for term in terms)
            if is_renamed and (tag, bind(terms, renaming)) not in self._items:
                return False
        if len(renaming) == len(self._names):
            return True
        following = self._names[len(renaming)]
        return any(self._extends(renaming, following, other) for other in self._alike[following])
