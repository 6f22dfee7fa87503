"""The bracket structure of PDDL, after comments are blanked, as a Lark parser.

What a form means is left to checking, which can say more about a mistake than "unexpected token"
and go on to the next.

The parser pays by the token, so one terminal takes a whole run of the smallest forms, with the
space after it. The bound on a run keeps the regex engine's stack small.
"""

import re
from functools import cache

from lark import Tree
from lark.common import LexerConf, ParserConf
from lark.grammar import NonTerminal, Rule, Symbol, Terminal
from lark.lexer import PatternRE, TerminalDef
from lark.parse_tree_builder import ParseTreeBuilder
from lark.parser_frontends import ParsingFrontend

LITERAL = r"\([^()]*+(?:\([^()]*+\)[^()]*+)?\)"
"""A form with at most one flat form inside: `(p a b)`, `(not (p a b))`, `(= (f a) 1)`."""
_LITERALS = rf"(?:{LITERAL}\s*+){{1,1000}}"
_FORM_AND_WORDS = rf"(?:(?:\(\s*+and\s*+{_LITERALS}\)|{LITERAL})[^()]*+)"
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
def parser() -> ParsingFrontend:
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
