"""Policies: what to do in each state, as a short list of rules.

    if (holding) do (place)
    if (not (holding)) do (grasp)

The first rule that matches a state applies. A run ends as soon as the goal holds, so no rule is
asked there. Like a plan, a policy names things as the user's files do, and refers to no task.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

from qbfc.ir.diagnostics import UsageError, counted, graphviz_label
from qbfc.ir.formula import Literal
from qbfc.ir.plan import GOAL, PlanStep

FILE_MARK = "qbfc-policy"
FILE_VERSION = 1
"""A policy's file starts with the mark and this number. `frontends/policies.py` reads it."""


class NamedLiteral(NamedTuple):
    """A ground literal, by name."""

    predicate: str
    arguments: tuple[str, ...] = ()
    positive: bool = True

    @classmethod
    def of(cls, literal: Literal, objects: Sequence[str]) -> "NamedLiteral":
        """Name a ground literal of a task that has these objects."""
        arguments = tuple(objects[cast("int", term)] for term in literal.terms)
        return cls(literal.predicate, arguments, literal.positive)

    def __str__(self) -> str:
        atom = f"({' '.join((self.predicate, *self.arguments))})"
        return atom if self.positive else f"(not {atom})"


class Rule(NamedTuple):
    """Take the action in a state in which all literals of the condition hold."""

    condition: tuple[NamedLiteral, ...]
    action: PlanStep

    def __str__(self) -> str:
        if not self.condition:
            return f"do {self.action}"
        return f"if {' '.join(map(str, self.condition))} do {self.action}"


@dataclass(frozen=True)
class Policy:
    """Rules in order of precedence. `str` gives a line for each."""

    rules: tuple[Rule, ...]

    def __str__(self) -> str:
        return "\n".join(map(str, self.rules))

    def __repr__(self) -> str:
        return f"<Policy of {counted(len(self.rules), 'rule')}>"

    def action(self, state: Iterable[str]) -> PlanStep | None:
        """The action for the state in which just these atoms hold, such as `["(at a)"]`.

        It is None if no rule matches.
        """
        # Of a mapping from atoms to their values, the false ones would count as true.
        if isinstance(state, str | Mapping) or not isinstance(state, Iterable):
            raise UsageError(f"a state is a list of atoms such as ['(at a)'], not {state!r:.60}")
        true_atoms = set(map(_words_of_atom, state))
        for rule in self.rules:
            if all(
                ((literal.predicate, *literal.arguments) in true_atoms) == literal.positive
                for literal in rule.condition
            ):
                return rule.action
        return None

    def as_json(self) -> list[dict[str, object]]:
        """The rules, each as `{"if": ["(at a)", "(not (flat))"], "do": "(move a b)"}`."""
        return [
            {"if": list(map(str, rule.condition)), "do": str(rule.action)} for rule in self.rules
        ]

    def file_text(self) -> str:
        """The text of a file that `qbfc validate` reads."""
        return "".join(f"{line}\n" for line in (f"{FILE_MARK} {FILE_VERSION}", *self.rules))

    def drawing(self, successors: Mapping[int, Collection[int]]) -> str:
        """Draw the rules for Graphviz. The validator finds out which may follow which.

        `successors` has each rule that can come to apply, and first that of the initial state.
        """

        def node(number: int) -> str:
            return "goal" if number == GOAL else f"rule{number + 1}"

        lines = ["digraph policy {", "node [shape=box]", "start [shape=point]"]
        lines += ["goal [shape=doublecircle]", f"start -> {node(next(iter(successors), GOAL))}"]
        for number, rule in enumerate(self.rules):
            label = graphviz_label(f"{number + 1}: {rule.action}", *map(str, rule.condition))
            style = "" if number in successors else ", style=dashed"
            lines.append(f"{node(number)} [label={label}{style}]")
            for target in sorted(successors.get(number, ())):
                lines.append(f"{node(number)} -> {node(target)}")
        return "\n  ".join(lines) + "\n}\n"


def _words_of_atom(atom: object) -> tuple[str, ...]:
    """The predicate and the arguments of an atom, with or without its brackets."""
    text = str(atom).lower().strip().removeprefix("(").removesuffix(")")
    if not isinstance(atom, str | NamedLiteral) or not text.strip() or set(text) & set("(),"):
        raise UsageError(f"a state lists its true atoms, such as '(at a)', not {atom!r:.60}")
    return tuple(text.split())
