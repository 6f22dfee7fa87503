"""Finds where a bracket is missing or spare, which is seldom where the parser notices.

Some keywords belong at one depth only: `(define` at the top, a section just inside it, and the
fields of an action just inside that. The first one at a wrong depth shows that the fault lies
between it and the keyword before.

A comment can be the cause too: PDDL reads that of another language as words and brackets.
"""

import re

from qbfc.frontends.text import Source
from qbfc.ir.diagnostics import Diagnostic

_SECTIONS = "action|derived|predicates|constants|types|functions|objects|init|goal|metric"
_KEYWORD_OR_BRACKET = re.compile(
    rf"(?P<definition>\(\s*define)(?=\s*\(\s*(?:domain|problem)\s)"
    rf"|(?P<section>\(\s*:(?:{_SECTIONS}))(?![\w-])"
    r"|(?P<field>:(?:parameters|precondition|effect))(?![\w-])"
    r"|[()]"
)
_DEPTH_BEFORE = {"definition": 0, "section": 1, "field": 2}

COMMENT_MARKER = re.compile(r"""//|/\*|<!--|\#\||\"\"\"|'''|(?:\#+|%+|--+)(?![^\s()])""")
"""Matches at the start of a word. Since `#1` can well be a name, `#` and `%` must stand alone."""
_FOREIGN_COMMENT = re.compile(
    rf"(?<![^\s()])(?:/\*(?s:.*?)(?:\*/|\Z)|(?:{COMMENT_MARKER.pattern}).*)"
)
_COMMENT = re.compile(r";.*")


def explain_imbalance(source: Source) -> Diagnostic:
    """Return the error for a source whose brackets do not match."""
    return _blame_foreign_comment(source) or _blame_semicolon(source) or _blame_bracket(source)


def comment_advice(marker: str) -> str:
    return f"'{marker}' starts no comment in PDDL; a comment starts with ';' and ends with its line"


def _left_open(text: str) -> int:
    """Count how many more brackets the text opens than it closes."""
    return text.count("(") - text.count(")")


def _blame_foreign_comment(source: Source) -> Diagnostic | None:
    """Blame a comment such as `// 1) load`, if the brackets add up without such comments."""
    comments = [match for match in _FOREIGN_COMMENT.finditer(source.code) if _left_open(match[0])]
    if not comments or sum(_left_open(match[0]) for match in comments) != _left_open(source.code):
        return None
    marker = COMMENT_MARKER.match(comments[0][0])
    assert marker is not None
    return source.diagnostic(comments[0].start(), comment_advice(marker[0]))


def _blame_semicolon(source: Source) -> Diagnostic | None:
    """Blame the `;` in `(:objects a; b)`, if such comments hide just the missing brackets."""
    separators = []
    for comment in _COMMENT.finditer(source.text):
        is_glued_to_code = comment.start() > 0 and not source.code[comment.start() - 1].isspace()
        if is_glued_to_code and _left_open(comment[0]) < 0:
            separators.append(comment)
    hidden = -sum(_left_open(comment[0]) for comment in separators)
    if not separators or hidden != _left_open(source.code):
        return None
    message = "';' starts a comment, which hides a ')' here; separate items with spaces only"
    return source.diagnostic(separators[0].start(), message)


def _blame_bracket(source: Source) -> Diagnostic:
    open_offsets: list[int] = []
    last_close = 0
    for token in _KEYWORD_OR_BRACKET.finditer(source.code):
        if token.lastgroup:
            keyword = "".join(token[0].split())
            expected_depth = _DEPTH_BEFORE[token.lastgroup]
            if len(open_offsets) > expected_depth:
                message = f"this '(' is not closed before '{keyword}': a ')' is missing"
                return source.diagnostic(open_offsets[-1], message)
            if len(open_offsets) < expected_depth:
                message = f"a ')' too many, or a '(' too few, before '{keyword}'"
                return source.diagnostic(last_close or token.start(), message)
        if token[0].startswith("("):
            open_offsets.append(token.start())
        elif token[0] == ")":
            if not open_offsets:
                return source.diagnostic(token.start(), "this ')' has no '(' to close")
            open_offsets.pop()
            last_close = token.start()
    message = "this '(' is never closed: a ')' is missing, or the file is cut short"
    return source.diagnostic(open_offsets[-1], message)
