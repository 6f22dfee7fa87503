"""Recognises the comments of other languages. PDDL reads their words as names."""

import re

COMMENT_MARKER = re.compile(r"""//|/\*|<!--|\#\||\"\"\"|'''|(?:\#+|%+|--+)(?![^\s()])""")
"""Matches at the start of a word. Since `#1` can well be a name, `#` and `%` must stand alone."""

GLUED_COMMENT_MARKER = re.compile(r"(?:\#+|%+|--+)(?=[^\W\d]|[-=*!])")
"""Matches the start of `#note`, which is a comment only where no name is expected."""


def comment_advice(marker: str) -> str:
    return f"'{marker}' starts no comment in PDDL; a comment starts with ';' and ends with its line"
