"""Finds where a bracket is missing or spare, which is seldom where the parser notices."""

import re

from qbfc.frontends.text import Source
from qbfc.ir.diagnostics import Diagnostic

_SECTIONS = "action|derived|predicates|constants|types|functions|objects|init|goal|metric"
# A landmark is a keyword that belongs at one depth only.
_TOKEN = re.compile(
    rf"(?P<definition>\(\s*define)(?=\s*\(\s*(?:domain|problem)\s)"
    rf"|(?P<section>\(\s*:(?:{_SECTIONS}))(?![\w-])"
    r"|(?P<field>:(?:parameters|precondition|effect))(?![\w-])"
    r"|[()]"
)
_DEPTH_BEFORE = {"definition": 0, "section": 1, "field": 2}


def explain_imbalance(source: Source) -> Diagnostic:
    unclosed: list[int] = []
    last_close = 0
    for token in _TOKEN.finditer(source.code):
        if token.lastgroup:
            surplus = len(unclosed) - _DEPTH_BEFORE[token.lastgroup]
            landmark = "".join(token[0].split())
            if surplus > 0:
                message = f"this '(' is not closed before '{landmark}': a ')' is missing"
                return source.diagnostic(unclosed[-1], message)
            if surplus < 0:
                message = f"a ')' too many, or a '(' too few, before '{landmark}'"
                return source.diagnostic(last_close or token.start(), message)
        if token[0].startswith("("):
            unclosed.append(token.start())
        elif token[0] == ")":
            if not unclosed:
                return source.diagnostic(token.start(), "this ')' has no '(' to close")
            unclosed.pop()
            last_close = token.start()
    message = "this '(' is never closed: a ')' is missing, or the file is cut short"
    return source.diagnostic(unclosed[-1], message)
