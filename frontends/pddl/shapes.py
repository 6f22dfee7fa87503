"""The small shapes that PDDL is made of: names, typed lists and operands."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from qbfc.frontends.pddl.report import Mistake
from qbfc.frontends.pddl.syntax import Form

ROOT_TYPE = "object"

# Wider than the standard, but without what hints at another notation or would upset a plan file.
_PUNCTUATION = frozenset("-_.+*/<>=!?@#$%&^~':")
PLAIN_NAME = re.compile(r"\w[\w-]*(?<!-)")
"""A name that needs no further check."""


class Group(NamedTuple):
    """The part `a b - type` of a typed list, by the indices of its items."""

    names: range
    types: tuple[str, ...]
    """More than one for `either`."""
    type_index: int | None
    """None if no type is given."""


def word_at(form: Form, index: int, what: str) -> str:
    if index < len(form.items) and isinstance(word := form.items[index], str):
        return word
    raise Mistake(f"expected {what}{_found(form, index)}", form, index)


def form_at(form: Form, index: int, what: str) -> Form:
    if index < len(form.items) and isinstance(inner := form.items[index], Form):
        return inner
    raise Mistake(f"expected {what} in brackets{_found(form, index)}", form, index)


def name_at(form: Form, index: int, what: str) -> str:
    """A name where it is declared."""
    name = word_at(form, index, what)
    if name[0] in "?:-":
        raise Mistake(f"expected {what}, found '{name}'", form, index)
    _check_spelling(name, form, index)
    return name


def variable_at(form: Form, index: int) -> str:
    """A variable where it is declared."""
    name = word_at(form, index, "a variable")
    if not name.startswith("?") or name == "?":
        message = f"expected a variable, found '{name}'; variables start with '?', types follow '-'"
        raise Mistake(message, form, index)
    _check_spelling(name[1:], form, index)
    return name


def expect_operands(form: Form, count: int, what: str) -> None:
    """`what` describes the operands, as in "a condition and an effect"."""
    given = len(form.items) - 1
    if given != count:
        hint = "; is an (and ...) or a ')' missing?" if given > count else ""
        raise Mistake(f"'{form.head}' takes {what}, but has {given}{hint}", form)


def flattened(form: Form, what: str) -> Iterator[Form]:
    """The operands of an `and` or an `or`, and of the same connective nested in it, in order.

    Generators write long conjunctions as pairs within pairs, so this must not recurse.
    """
    connective = form.head
    stack = [(form, form.operands())]
    while stack:
        parent, operands = stack[-1]
        for index, operand in operands:
            if isinstance(operand, str):
                raise Mistake(f"expected {what} in brackets, found '{operand}'", parent, index)
            if operand.items and operand.items[0] == connective:
                stack.append((operand, operand.operands()))
                break
            yield operand
        else:
            stack.pop()


def typed_list(form: Form, start: int, needs_names: bool = True) -> Iterator[Group]:
    """The groups from item `start` on."""
    items = form.items
    index = start
    while index < len(items):
        item = items[index]
        if isinstance(item, str) and item.startswith("-"):
            if needs_names and index == start:
                raise Mistake("this '-' has no name before it to give a type to", form, index)
            type_index = index + (item == "-")
            types = _types_at(form, type_index) if item == "-" else (item[1:],)
            yield Group(range(start, index), types, type_index)
            start = index = type_index + 1
        else:
            index += 1
    if start < len(items):
        yield Group(range(start, len(items)), (ROOT_TYPE,), None)


def _types_at(form: Form, index: int) -> tuple[str, ...]:
    either = form.items[index] if index < len(form.items) else None
    if isinstance(either, Form) and either.head == "either":
        indices = range(1, max(2, len(either.items)))
        return tuple(dict.fromkeys(name_at(either, at, "a type") for at in indices))
    return (name_at(form, index, "a type after '-'"),)


def _check_spelling(name: str, form: Form, index: int) -> None:
    if PLAIN_NAME.fullmatch(name):
        return
    for character in name:
        is_letter = character.isalnum() or (not character.isascii() and character.isprintable())
        if not is_letter and character not in _PUNCTUATION:
            hint = "; separate names with spaces only" if character == "," else ""
            raise Mistake(f"a name cannot contain '{character}'{hint}", form, index)


def _found(form: Form, index: int) -> str:
    if index >= len(form.items):
        return ""
    item = form.items[index]
    return f", found '{item if isinstance(item, str) else '(' + item.head}'"
