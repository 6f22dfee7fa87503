"""Traces mistakes to the notation of another language, such as commas, `f(x)` or `a != b`.

Such notation trips the reader in many ways: `(at a, b)` has an undeclared object, and `(at ? x)`
an argument too many. So before errors are shown, each form that failed is searched for foreign
notation. What is found there replaces the file's other errors, which are mostly its echoes.

Only forms that failed are searched. A valid file is thus never refused for its odd names, and
pays nothing for the search.
"""

import re
from collections.abc import Callable, Iterator
from itertools import chain, islice, pairwise
from typing import NamedTuple

from qbfc.frontends.pddl.brackets import COMMENT_MARKER, comment_advice
from qbfc.frontends.pddl.foreign_words import (
    COMPARISONS,
    INFIX_CONNECTIVES,
    NEGATION,
    NEGATION_SIGNS,
    TYPE_ADVICE,
    TYPE_SEPARATORS,
)
from qbfc.frontends.pddl.mistakes import KnownMistake, Mistake
from qbfc.frontends.pddl.shapes import CONNECTIVES, PLAIN_NAME
from qbfc.frontends.pddl.syntax import WHOLE_FILE, Form, Item

_MAX_CAUSES_IN_FORM = 20
"""Locating a cause scans its form, which may list a million objects with a comma after each."""

_COMMENT = "foreign comment"
_NAME_LISTS = (":types", ":constants", ":objects")
_ACTION_FIELDS = ("parameters", "precondition", "effect")
_WORDS_BEFORE_BRACKETS = (*CONNECTIVES, "=", "define", "increase", "minimize", "maximize")
"""PDDL lets a bracket follow these without a space."""

_GLUED_COMMENT_MARKER = re.compile(r"(?:\#+|%+|--+)(?=[^\W\d]|[-=*!])")
"""Matches the start of `#note`, which is a comment only where no name is expected."""
_DECIMAL_COMMA = re.compile(r"[0-9]+,[0-9]+")
_GLUED_COMPARISON = re.compile(r"\?\w[\w-]*(==|!=|<>|=)")
"""The first word of `?x!=?y`."""

_FOREIGN_CHARACTERS = (
    (r"^[\[{]|^[^\[{]*[\]}]", "PDDL's only brackets are '(' and ')'"),
    ("^['\u2018\u2019]|[\"`\u201c\u201d]", "PDDL has no quotation marks; write the text bare"),
    (r"\\", "PDDL has no '\\' escapes; write the character or the line break itself"),
    ("[\uff01-\uff5e]", "PDDL has no full-width punctuation; write it in ASCII"),
    ("^(?:\\.\\.\\.|\u2026)$", "PDDL has no '...'; write out all that is meant"),
)
"""Patterns within one word, each with its advice."""


class _Word(NamedTuple):
    """A word of a form that failed, with its neighbours. Those are None at the form's ends."""

    text: str
    form: Form
    position: int
    before: "Item | None"
    after: "Item | None"

    def mistake(self, message: str, kind: str | None = None) -> KnownMistake:
        return KnownMistake(message, self.form, self.position, kind=kind)


def trace_to_notation(mistakes: list[Mistake]) -> list[Mistake]:
    """Return what to report for the mistakes of one file: their causes, where those are known."""
    causes: list[Mistake] = []
    searched: set[Form] = set()
    for mistake in mistakes:
        if not isinstance(mistake, KnownMistake) and mistake.form not in searched:
            searched.add(mistake.form)
            causes += islice(_find_notation(mistake), _MAX_CAUSES_IN_FORM)
    if not causes:
        return mistakes

    # The text of a comment can look like any other habit.
    comments = [cause for cause in causes if cause.kind == _COMMENT]
    if comments:
        return comments

    # One habit brings others with it, as `at(a, b)` does the comma. A line shows only its first.
    causes += [mistake for mistake in mistakes if isinstance(mistake, KnownMistake)]
    first_on_line: dict[int, Mistake] = {}
    for mistake in sorted(causes, key=lambda cause: cause.offset):
        first_on_line.setdefault(mistake.form.source.line_at(mistake.offset), mistake)
    return list(first_on_line.values())


def _find_notation(mistake: Mistake) -> Iterator[KnownMistake]:
    """Yield the foreign notation among the words of the form that failed, in their order."""
    words = _suspect_words(mistake.form)
    rules = _RULES
    if mistake.form.start == WHOLE_FILE:
        # Text outside all brackets is likely prose, whose commas and "and"s are no habit.
        words = (word for word in words if word.position == mistake.index)
        has_definition = any(
            isinstance(item, Form) and item.head == "define" for item in mistake.form.items
        )
        rules = (_comment, _foreign_punctuation if has_definition else _foreign_character)
    for word in words:
        for rule in rules:
            cause = rule(word)
            if cause is not None:
                yield cause
                break


def _suspect_words(form: Form) -> Iterator[_Word]:
    """Yield the form's words, less plain names amid a list, of which there may be millions."""
    operands = (operand for _, operand in form.operands())
    before = None
    for position, (item, after) in enumerate(pairwise(chain([form.item(0)], operands, [None]))):
        if isinstance(item, str) and item.isprintable():
            is_amid_list = position > 1 and not isinstance(after, Form)
            if not (is_amid_list and PLAIN_NAME.fullmatch(item)):
                yield _Word(item, form, position, before, after)
        before = item


def _comment(word: _Word) -> KnownMistake | None:
    """Recognise `// note`, `/* note */`, `# note` and the like."""
    marker = COMMENT_MARKER.match(word.text)
    may_be_name = word.form.is_flat and word.form.head != ":init"
    if marker is None and not may_be_name:
        marker = _GLUED_COMMENT_MARKER.match(word.text)
    if marker is None:
        return None
    return word.mistake(comment_advice(marker[0]), kind=_COMMENT)


def _infix_operator(word: _Word) -> KnownMistake | None:
    """Recognise `(p) && (q)`, `?x != ?y`, `(f a) = 1` and `(total-cost) += 1`."""
    glued = _GLUED_COMPARISON.fullmatch(word.text)
    operator = glued[1] if glued else word.text
    if word.after is None or (word.before is None and not glued):
        return None
    if isinstance(word.before, Form) and operator in INFIX_CONNECTIVES:
        spelling = INFIX_CONNECTIVES[operator]
    elif operator in COMPARISONS and not operator.isalpha():
        spelling = COMPARISONS[operator]
    elif operator == "+=":
        spelling = "(increase A B)"
    else:
        return None
    message = f"PDDL puts an operator first; for 'A {operator} B' write {spelling}"
    return word.mistake(message, kind=f"infix {spelling}")


def _negation(word: _Word) -> KnownMistake | None:
    """Recognise `!(p)` and `not (p)`."""
    if word.position == 0 or not isinstance(word.after, Form):
        return None
    if word.text != "not" and word.text not in NEGATION_SIGNS:
        return None
    return word.mistake(f"for '{word.text} A' PDDL writes {NEGATION}", kind="negation")


def _comma(word: _Word) -> KnownMistake | None:
    """Recognise `(at a, b)`. The comma of `2,5` is left to the message about numbers."""
    is_number = word.form.head in ("=", "increase") and _DECIMAL_COMMA.fullmatch(word.text)
    if "," not in word.text or is_number:
        return None
    return word.mistake("PDDL has no commas; separate items with spaces only")


def _foreign_character(word: _Word) -> KnownMistake | None:
    """Recognise square brackets, quotation marks and other characters that mean nothing here."""
    for pattern, advice in _FOREIGN_CHARACTERS:
        if re.search(pattern, word.text):
            return word.mistake(advice)
    return None


def _foreign_punctuation(word: _Word) -> KnownMistake | None:
    """Like `_foreign_character`, beside a definition. A word with letters is then stray prose."""
    return None if re.search(r"(?<!\\)\w", word.text) else _foreign_character(word)


def _detached_prefix(word: _Word) -> KnownMistake | None:
    """Recognise `? x` and `: action`."""
    if not isinstance(word.after, str):
        return None
    starts_keyword = word.text == ":" and (word.position == 0 or word.after in _ACTION_FIELDS)
    if word.text != "?" and not starts_keyword:
        return None
    message = f"no space may follow '{word.text}'; write '{word.text}{word.after}'"
    return word.mistake(message, kind=f"space after {word.text}")


def _type_annotation(word: _Word) -> KnownMistake | None:
    """Recognise `?x : type`, `?x: type`, `?x :type`, `?x- type` and `a -> type`."""
    follows_variable = isinstance(word.before, str) and word.before.startswith("?")
    is_in_name_list = word.form.head in _NAME_LISTS and word.position > 1
    if (follows_variable or is_in_name_list) and (
        word.text in TYPE_SEPARATORS or word.text.startswith(":")
    ):
        return word.mistake(TYPE_ADVICE)
    precedes_name = isinstance(word.after, str) and PLAIN_NAME.fullmatch(word.after)
    if word.text.startswith("?") and word.text.endswith((":", "-")) and precedes_name:
        return word.mistake(TYPE_ADVICE)
    return None


def _call(word: _Word) -> KnownMistake | None:
    """Recognise `at(a b)` and `(at(a b))`."""
    arguments = word.after
    if not isinstance(arguments, Form) or word.form.source.code[arguments.start - 1].isspace():
        return None
    if not PLAIN_NAME.fullmatch(word.text) or word.before == "-":
        return None
    if word.position == 0 and (word.text in _WORDS_BEFORE_BRACKETS or len(word.form.items) > 2):
        return None
    if word.form.head == ":metric":
        return None
    message = f"PDDL puts the name inside the brackets; for '{word.text}(A, B)' write"
    return word.mistake(f"{message} ({word.text} A B)", kind="call")


def _bare_atom_under_not(word: _Word) -> KnownMistake | None:
    """Recognise `(not at a)`."""
    if word.before != "not" or word.position != 1 or not PLAIN_NAME.fullmatch(word.text):
        return None
    message = f"a negated atom keeps its brackets; write (not ({word.text} ...))"
    return word.mistake(message, kind="bare atom under not")


# Where two rules fit one word, the earlier one wins.
_RULES: tuple[Callable[[_Word], KnownMistake | None], ...] = (
    _comment,
    _infix_operator,
    _negation,
    _comma,
    _foreign_character,
    _detached_prefix,
    _type_annotation,
    _call,
    _bare_atom_under_not,
)
