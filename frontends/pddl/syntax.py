"""From text to forms: bracketed lists of words and other forms."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from lark import Lark, Token, Transformer_NonRecursive, UnexpectedInput, v_args

from qbfc.frontends.pddl.brackets import explain_imbalance
from qbfc.frontends.text import Source
from qbfc.ir.diagnostics import InputError

MAX_BRACKET_DEPTH = 10_000

# A variable starts a new word even with no space before it, as in (aircraft?a).
_WORD = re.compile(r"[^\s()][^\s()?]*(?:\?(?!\w)[^\s()?]*)*")
_BRACKET_OR_WORD = re.compile(rf"[()]|{_WORD.pattern}")
_LITERAL = re.compile(r"\(([^()]*)(?:\(([^()]*)\)([^()]*))?\)")
_DEPTH_CHANGE = {"OPEN": 1, "_CLOSE": -1}

Item: TypeAlias = "str | Form"


class Form:
    """Words are plain strings, for speed. A message finds one again by its index in the form."""

    __slots__ = ("items", "source", "start")

    def __init__(self, source: Source, start: int, items: list[Item]) -> None:
        self.source = source
        self.start = start
        """The offset of the opening bracket; -1 for the form that stands for a whole file."""
        self.items = items

    @property
    def head(self) -> str:
        """The first item if it is a word, else the empty string."""
        return self.items[0] if self.items and isinstance(self.items[0], str) else ""

    def operands(self) -> Iterator[tuple[int, Item]]:
        """The items after the first, each with its index."""
        return enumerate(islice(self.items, 1, None), 1)

    def offset(self, index: int) -> int:
        """Where an item starts, or the closing bracket if there are fewer items."""
        depth = 0
        for token in _BRACKET_OR_WORD.finditer(self.source.code, self.start + 1):
            if depth == 0:
                if index == 0 or token[0] == ")":
                    return token.start()
                index -= 1
            depth += (token[0] == "(") - (token[0] == ")")
        return 0


class InitSection(Form):
    """It can hold millions of facts, so they become forms only one at a time."""

    __slots__ = ("_children",)

    def __init__(self, source: Source, start: int, children: list[Token | Form]) -> None:
        super().__init__(source, start, [":init"])
        self._children = children

    def operands(self) -> Iterator[tuple[int, Item]]:
        return enumerate(_items(self.source, self._children), 1)

    def without(self, take: Callable[[str], bool]) -> "InitSection":
        """Offer the text of each run of literals to `take`, and keep those that it declines."""
        # A stray word will be reported by its index, which must not shift.
        if any(isinstance(child, Token) and child.type == "WORDS" for child in self._children):
            return self
        kept = [child for child in self._children if isinstance(child, Form) or not take(child)]
        return InitSection(self.source, self.start, kept)


@v_args(inline=True)
class _FormBuilder(Transformer_NonRecursive[Token, Form]):
    def __init__(self, source: Source) -> None:
        super().__init__(visit_tokens=False)
        self._source = source

    def start(self, *children: Token | Form) -> Form:
        return Form(self._source, -1, list(_items(self._source, children)))

    def form(self, bracket: Token, *children: Token | Form) -> Form:
        start = bracket.start_pos or 0
        if isinstance(children[0], Token) and children[0].strip() == ":init":
            return InitSection(self._source, start, list(children[1:]))
        return Form(self._source, start, list(_items(self._source, children)))


def parse(source: Source) -> Form:
    """One form whose items are the file's top-level words and forms."""
    parser = _grammar().parse_interactive(source.code)
    depth = 0
    try:
        for token in parser.iter_parse():
            depth += _DEPTH_CHANGE.get(token.type, 0)
            if depth > MAX_BRACKET_DEPTH:
                message = f"brackets are nested deeper than the limit of {MAX_BRACKET_DEPTH:,}"
                raise InputError(source.diagnostic(token.start_pos or 0, message))
        tree = parser.feed_eof()  # type: ignore[no-untyped-call]
    except UnexpectedInput:
        raise InputError(explain_imbalance(source)) from None
    return _FormBuilder(source).transform(tree)


@cache
def _grammar() -> Lark:
    text = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return Lark(text, parser="lalr", lexer="basic")


def _items(source: Source, children: Iterable[Token | Form]) -> Iterator[Item]:
    for child in children:
        if isinstance(child, Form):
            yield child
        elif child.type == "WORDS":
            yield from _WORD.findall(child)
        else:
            yield from _literals(source, child)


def _literals(source: Source, run: Token) -> Iterator[Form]:
    is_spaced = run.count("?") == run.count(" ?") + run.count("(?")
    words: Callable[[str], list[Any]] = str.split if is_spaced else _WORD.findall
    for literal in _LITERAL.finditer(source.code, run.start_pos or 0, run.end_pos or 0):
        before, inner, after = literal.groups()
        items = words(before)
        if inner is not None:
            items.append(Form(source, literal.start(2) - 1, words(inner)))
            items += words(after)
        yield Form(source, literal.start(), items)
