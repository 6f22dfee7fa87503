"""Reads the small shapes that PDDL is made of: names, typed lists and operands.

Each function takes a form and the index of an item, so that a `Mistake` can point at that item.
`what` says what is expected there, in words such as "a condition".
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from qbfc.frontends.pddl.mistakes import Mistake
from qbfc.frontends.pddl.syntax import Form, Item

ROOT_TYPE = "object"
CONNECTIVES = ("and", "or", "not", "imply", "exists", "forall", "when")

PLAIN_NAME = re.compile(r"\w[\w-]*(?<!-)")
"""Matches the usual names, which need no further check."""

# Wider than the standard, but without what hints at another notation or would upset a plan file.
_PUNCTUATION_IN_NAMES = frozenset("-_.+*/<>=!?@#$%&^~':")
_WORDS_FOR_NOTHING = ("true", "nil", "none", "null")


class TypedGroup(NamedTuple):
    """The part `a b - type` of a typed list."""

    name_indices: range
    types: tuple[str, ...]
    """There are several for `either`."""
    type_index: int | None
    """None if no type is given."""


def word_at(form: Form, index: int, what: str) -> str:
    item = form.item(index)
    if not isinstance(item, str):
        raise Mistake(f"expected {what}{_found(item)}", form, index)
    return item


def form_at(form: Form, index: int, what: str) -> Form:
    item = form.item(index)
    if not isinstance(item, Form):
        raise _not_in_brackets(item, form, index, what)
    return item


def name_at(form: Form, index: int, what: str) -> str:
    """Read a name where it is declared, and check its spelling."""
    name = word_at(form, index, what)
    if name[0] in "?:-":
        raise Mistake(f"expected {what}, found '{name}'", form, index)
    _check_spelling(name, form, index)
    return name


def variable_at(form: Form, index: int) -> str:
    """Read a variable where it is declared, and check its spelling."""
    name = form.item(index)
    # Only the compiler's own variables start with `?:`.
    if not isinstance(name, str) or not name.startswith("?") or name[:2] in ("?", "?:"):
        message = f"expected a variable{_found(name)}; variables start with '?', types follow '-'"
        raise Mistake(message, form, index, kind="not a variable")
    _check_spelling(name[1:], form, index)
    return name


def expect_operands(form: Form, count: int, what: str) -> None:
    """Check the number of operands. `what` describes them all, as "a condition and an effect"."""
    given = len(form.items) - 1
    if given != count:
        hint = "; is an (and ...) or a ')' missing?" if given > count else ""
        raise Mistake(f"'{form.head}' takes {what}, but has {given}{hint}", form)


def quantified_variables(form: Form, body: str) -> Form:
    """Check the shape of a `forall` or `exists`, and return its list of variables."""
    first = form.item(1)
    if isinstance(first, str) and first.startswith("?"):
        message = f"the variables go in brackets, as in ({form.head} ({first} - type) ...)"
        raise Mistake(message, form, 1, kind="variables without brackets")
    expect_operands(form, 2, f"a list of variables and {body}")
    return form_at(form, 1, "variables")


def flattened(form: Form, what: str) -> Iterator[Form]:
    """Yield the operands of an `and` or an `or`, and those of the same connective nested in it.

    Generators write long conjunctions as pairs within pairs, so this must not recurse.
    """
    connective = form.head
    stack = [(form, form.operands())]
    while stack:
        parent, operands = stack[-1]
        for index, operand in operands:
            if isinstance(operand, str):
                raise _not_in_brackets(operand, parent, index, what)
            if operand.items and operand.items[0] == connective:
                # The parent's iterator keeps its place, and goes on when this one is done.
                stack.append((operand, operand.operands()))
                break
            yield operand
        else:
            stack.pop()


def typed_list(form: Form, start: int, *, allow_empty_groups: bool = False) -> Iterator[TypedGroup]:
    """Split the items from index `start` on, such as `a b - t c - (either u v) d`, into groups."""
    items = form.items
    group_start = start
    index = start
    while index < len(items):
        item = items[index]
        if not (isinstance(item, str) and item.startswith("-")):
            index += 1
            continue
        if index == group_start and not allow_empty_groups:
            raise Mistake("this '-' has no name before it to give a type to", form, index)
        if item == "-":
            type_index = index + 1
            types = _types_at(form, type_index)
        else:  # The space is missing, as in `?v -bike`.
            type_index = index
            types = (item.removeprefix("-"),)
        yield TypedGroup(range(group_start, index), types, type_index)
        group_start = index = type_index + 1
    if group_start < len(items):
        yield TypedGroup(range(group_start, len(items)), (ROOT_TYPE,), type_index=None)


def _types_at(form: Form, index: int) -> tuple[str, ...]:
    """Read a type, or the distinct types of an `(either ...)`."""
    item = form.item(index)
    if not (isinstance(item, Form) and item.head == "either"):
        return (name_at(form, index, "a type after '-'"),)
    first = name_at(item, 1, "a type")
    others = [name_at(item, position, "a type") for position in range(2, len(item.items))]
    return tuple(dict.fromkeys([first, *others]))


def _check_spelling(name: str, form: Form, index: int) -> None:
    if PLAIN_NAME.fullmatch(name):
        return
    for character in name:
        is_letter = character.isalnum() or (not character.isascii() and character.isprintable())
        if not is_letter and character not in _PUNCTUATION_IN_NAMES:
            raise Mistake(f"a name cannot contain '{character}'", form, index)


def _not_in_brackets(item: "Item | None", form: Form, index: int, what: str) -> Mistake:
    hint = "; an empty one is written ()" if item in _WORDS_FOR_NOTHING else ""
    message = f"expected {what} in brackets{_found(item)}{hint}"
    # Stray words come in rows, so they all count as one kind.
    return Mistake(message, form, index, kind=f"{what} without brackets")


def _found(item: "Item | None") -> str:
    """Return the end of a message that starts with "expected ..."."""
    if item is None:
        return ""
    if isinstance(item, Form):
        return f", found '({item.head}'"
    return f", found '{item}'"
