"""Parses text into forms: bracketed lists of words and other forms.

Lark only matches the brackets. What a form means is left to checking, which can say more about a
mistake than "unexpected token" and go on to the next.

A parser pays by the token, so one token is a whole run of words and literals, which is split up
afterwards. Words are plain strings without a position. A message finds its word again by scanning
the form's text, which only errors pay for.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property
from itertools import islice
from typing import Any, TypeAlias

from lark import Token, Transformer_NonRecursive, Tree, UnexpectedInput, v_args
from lark.common import LexerConf, ParserConf
from lark.grammar import NonTerminal, Rule, Symbol, Terminal
from lark.lexer import PatternRE, TerminalDef
from lark.parse_tree_builder import ParseTreeBuilder
from lark.parser_frontends import ParsingFrontend

from qbfc.frontends.pddl.brackets import explain_imbalance
from qbfc.frontends.text import Source
from qbfc.ir.diagnostics import InputError, Place

MAX_BRACKET_DEPTH = 10_000
"""Generators nest long conjunctions thousands deep. Anything deeper is refused unread."""

WHOLE_FILE = -1
"""The `start` of the form that stands for a whole file, as if a bracket came before the text."""

_LITERAL = re.compile(r"\([^()]*+(?:\([^()]*+\)[^()]*+)?\)")
"""A form with at most one flat form inside: `(p a b)`, `(not (p a b))`, `(= (f a) 1)`."""

# A variable starts a new word even with no space before it, as in (aircraft?a).
_WORD = re.compile(r"[^\s()][^\s()?]*(?:\?(?!\w)[^\s()?]*)*")
_BRACKET_OR_WORD = re.compile(rf"[()]|{_WORD.pattern}")
_PART_OF_RUN = re.compile(
    rf"(?P<conjunction>\(\s*+and\s*+(?:{_LITERAL.pattern}\s*+)+\))"
    r"|\((?P<before>[^()]*+)(?:\((?P<inner>[^()]*+)\)(?P<after>[^()]*+))?\)"
    r"|(?P<words>[^\s()][^()]*+)"
)
"""Matches an `and` of literals, or a form with at most one flat form in it, or some bare words.

In `(not (at a))`, the group `before` is "not", `inner` is "at a", and `after` is empty.
"""

Item: TypeAlias = "str | Form"


class Form:
    """A bracketed list of items, which are words and other forms."""

    __slots__ = ("items", "source", "start")

    def __init__(self, source: Source, start: int, items: list[Item]) -> None:
        self.source = source
        self.start = start
        """The offset of the opening bracket, or `WHOLE_FILE`."""
        self.items = items

    @property
    def head(self) -> str:
        """The first item if it is a word, and otherwise the empty string."""
        if self.items and isinstance(self.items[0], str):
            return self.items[0]
        return ""

    @property
    def is_flat(self) -> bool:
        """Whether all items are words, as in an atom."""
        return all(isinstance(item, str) for item in self.items)

    @property
    def place(self) -> Place:
        """Where the form starts, for the messages of later stages."""
        return Place(self.source.name, self.source.text, self.start)

    def item(self, index: int) -> "Item | None":
        """Return the item at this index, or None beyond the end."""
        return self.items[index] if index < len(self.items) else None

    def operands(self) -> Iterator[tuple[int, Item]]:
        """Iterate over the items after the first, each with its index."""
        return enumerate(islice(self.items, 1, None), 1)

    def offset(self, index: int) -> int:
        """Find where an item starts, or the closing bracket if there are fewer items."""
        depth = 0
        items_passed = 0
        for token in _BRACKET_OR_WORD.finditer(self.source.code, self.start + 1):
            if depth == 0:
                if items_passed == index or token[0] == ")":
                    return token.start()
                items_passed += 1
            if token[0] == "(":
                depth += 1
            elif token[0] == ")":
                depth -= 1
        return 0


class Conjunction(Form):
    """An `(and ...)` of nothing but literals, which become forms only if `items` is asked for.

    A generated domain repeats the same few literals in thousands of actions. A reader that knows
    each by its text need not look at any of them again.
    """

    def __init__(self, source: Source, start: int, end: int) -> None:
        self.source = source
        self.start = start
        self._end = end

    @cached_property
    def items(self) -> list[Item]:  # type: ignore[override]
        return _split_run(self.source, self.start + 1, self._end - 1)

    @property
    def head(self) -> str:
        return "and"

    def operand_texts(self) -> Iterator[tuple[int, str]]:
        """Iterate over the text of each literal, with its index."""
        return enumerate(_LITERAL.findall(self.source.code, self.start + 1, self._end), 1)


_Parsed: TypeAlias = Token | Form
"""What Lark finds in a form: a run of words and small forms, a plain action, or a deeper form."""


class InitSection(Form):
    """An `(:init ...)` section, whose facts are not in `items` but only in `operands()`.

    It can hold millions of facts, so they stay text, and become forms one at a time if at all.
    """

    __slots__ = ("_children",)

    def __init__(self, source: Source, start: int, children: list[_Parsed]) -> None:
        super().__init__(source, start, [":init"])
        self._children = children

    def operands(self) -> Iterator[tuple[int, Item]]:
        return enumerate(_items(self.source, self._children), 1)

    def offer_runs(self, consume: Callable[[str], bool]) -> "InitSection":
        """Offer the text of each run of literals to `consume`, and return what it declines."""
        # A stray word will be reported by its index, which must not shift.
        if any(isinstance(child, Token) and child.type != "LITERALS" for child in self._children):
            return self
        declined = []
        for child in self._children:
            if isinstance(child, Form) or not consume(child):
                declined.append(child)
        return InitSection(self.source, self.start, declined)


def parse(source: Source) -> Form:
    """Return one form whose items are the file's top-level words and forms."""
    # The interactive parser shows each token, so that deep nesting is refused before it is built.
    parser = _parser().parse_interactive(source.code)
    depth = 0
    try:
        for token in parser.iter_parse():
            if token.type == "OPEN":
                depth += 1
            elif token.type == "_CLOSE":
                depth -= 1
            if depth > MAX_BRACKET_DEPTH:
                message = f"brackets are nested deeper than the limit of {MAX_BRACKET_DEPTH:,}"
                raise InputError(source.diagnostic(token.start_pos or 0, message))
        tree = parser.feed_eof()
    except UnexpectedInput:
        # The grammar accepts every text whose brackets match.
        raise InputError(explain_imbalance(source)) from None
    return _FormBuilder(source).transform(tree)


@v_args(inline=True)
class _FormBuilder(Transformer_NonRecursive[Token, Form]):
    """Turns Lark's tree into forms. Each method is named after a rule of the grammar."""

    def __init__(self, source: Source) -> None:
        super().__init__(visit_tokens=False)
        self._source = source

    def start(self, *children: _Parsed) -> Form:
        return Form(self._source, WHOLE_FILE, list(_items(self._source, children)))

    def form(self, bracket: Token, *children: _Parsed) -> Form:
        start = bracket.start_pos or 0
        if isinstance(children[0], Token) and children[0].type == "INIT":
            return InitSection(self._source, start, list(children[1:]))
        return Form(self._source, start, list(_items(self._source, children)))


def _items(source: Source, children: Iterable[_Parsed]) -> Iterator[Item]:
    for child in children:
        if isinstance(child, Form):
            yield child
            continue
        start, end = child.start_pos or 0, child.end_pos or 0
        if child.type == "ACTION":
            closing_bracket = source.code.rindex(")", start, end)
            yield Form(source, start, _split_run(source, start + 1, closing_bracket))
        else:
            yield from _split_run(source, start, end)


def _split_run(source: Source, start: int, end: int) -> list[Item]:
    """Split a stretch of text that has only words, literals and conjunctions of literals."""
    # `str.split` is faster than the pattern, and right unless a variable is glued to a word.
    text = source.code[start:end]
    is_spaced = "?" not in text or text.count("?") == text.count(" ?") + text.count("(?")
    split_words: Callable[[str], list[Any]] = str.split if is_spaced else _WORD.findall
    run: list[Item] = []
    for part in _PART_OF_RUN.finditer(source.code, start, end):
        conjunction, before, inner, after, words = part.groups()
        if words:
            run += split_words(words)
        elif conjunction:
            run.append(Conjunction(source, *part.span()))
        else:
            items = split_words(before)
            if inner is not None:
                items.append(Form(source, part.end("before"), split_words(inner)))
                items += split_words(after)
            run.append(Form(source, part.start(), items))
    return run


# The grammar, for text whose comments are blanked.

_LITERALS = rf"(?:{_LITERAL.pattern}\s*+){{1,1000}}"
"""A run of them, with the space after it. The bound keeps the regex engine's stack small."""
_FORM_AND_WORDS = rf"(?:(?:\(\s*+and\s*+{_LITERALS}\)|{_LITERAL.pattern})[^()]*+)"
"""A conjunction of literals or one literal, and any words after it."""

_TERMINALS = {
    # A generated domain has thousands of actions that are just one phrase each. The bound is that
    # of an action's fields, and keeps a failed match from backtracking far.
    "ACTION": rf"\(:action\s[^()]*+{_FORM_AND_WORDS}{{0,3}}\)\s*+",
    "LITERALS": _LITERALS,
    # This keyword is no phrase, so that the facts after it come as plain runs of literals.
    "INIT": r"\s*+:init\s*+(?=\()",
    "PHRASE": rf"[^()]++{_FORM_AND_WORDS}{{0,1000}}",
    "OPEN": r"\(",
    "_CLOSE": r"\)\s*",
}
"""The first that matches is taken."""

_RULES = {
    "start": ["_items"],
    "form": ["OPEN _items _CLOSE"],
    "_items": [
        "",
        "_items form",
        "_items ACTION",
        "_items LITERALS",
        "_items INIT",
        "_items PHRASE",
    ],
}
"""As in any Lark grammar, a name that starts with `_` gets no node in the tree."""


@cache
def _parser() -> ParsingFrontend:
    """Build the parser from its parts. To read a grammar's text, Lark takes four times as long."""
    terminals = [
        TerminalDef(name, PatternRE(pattern), priority=-place)
        for place, (name, pattern) in enumerate(_TERMINALS.items())
    ]
    rules = [
        Rule(NonTerminal(name), [_symbol(word) for word in alternative.split()])
        for name, alternatives in _RULES.items()
        for alternative in alternatives
    ]
    lexing = LexerConf(terminals, re)
    lexing.lexer_type = "basic"
    builders = ParseTreeBuilder(rules, Tree).create_callback()  # type: ignore[no-untyped-call]
    parsing = ParserConf(rules, builders, ["start"])
    parsing.parser_type = "lalr"
    return ParsingFrontend(lexing, parsing, options=None)


def _symbol(name: str) -> Symbol:
    if name in _TERMINALS:
        return Terminal(name, filter_out=name.startswith("_"))
    return NonTerminal(name)
