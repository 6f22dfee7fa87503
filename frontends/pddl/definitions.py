"""Finds the `(define ...)` of a domain or a problem in a file, and sorts its sections by keyword.

Throughout, `kind` is "domain" or "problem".
"""

from typing import NamedTuple, TypeAlias

from qbfc.frontends.pddl.foreign_words import keyword_hint
from qbfc.frontends.pddl.mistakes import Mistake, refuse_if_unsupported, suggestion
from qbfc.frontends.pddl.report import Report
from qbfc.frontends.pddl.shapes import expect_operands, form_at, word_at
from qbfc.frontends.pddl.syntax import Form

_KEYWORDS = {
    "domain": (
        ":requirements",
        ":types",
        ":constants",
        ":predicates",
        ":functions",
        ":derived",
        ":action",
    ),
    "problem": (":domain", ":requirements", ":objects", ":init", ":goal", ":metric", ":length"),
}
_OTHER_KIND = {"domain": "problem", "problem": "domain"}
_MEANT_TO_REPEAT = (":action", ":derived")
_AMBIGUOUS_IF_REPEATED = (":domain", ":goal", ":metric")
_LISP_HEADERS = ("in-package", "defpackage")

Sections: TypeAlias = dict[str, list[Form]]
"""The sections of a definition by keyword. Every keyword of its kind has an entry."""


class Definition(NamedTuple):
    """A domain or a problem, with its sections not yet read."""

    name: str
    form: Form
    sections: Sections


def no_sections(kind: str) -> Sections:
    return {keyword: [] for keyword in _KEYWORDS[kind]}


def holds_problem(file: Form) -> bool:
    return bool(_definitions_by_kind(file)["problem"])


def find_definition(file: Form, kind: str, report: Report, *, is_only_file: bool) -> Definition:
    """Find the file's one definition of this kind.

    `is_only_file` says that no other file was given, so the other kind may be here as well.
    """
    other_kind = _OTHER_KIND[kind]
    definitions = _definitions_by_kind(file)
    wanted = definitions[kind]
    others = definitions[other_kind]
    if not wanted and not others:
        raise Mistake(f"the file is empty; expected (define ({kind} ...) ...)", file)
    if not wanted:
        hint = "give both files" if is_only_file else "give the domain first, then the problem"
        raise Mistake(f"this file defines a {other_kind} but no {kind}; {hint}", others[0])
    if len(wanted) > 1:
        raise Mistake(f"a second {kind} in one file; keep the one that is meant", wanted[1])
    if others and not is_only_file:
        message = f"this {other_kind} is ignored in favour of the one in the other file"
        report.warn("ignored definition", message, others[0])

    (form,) = wanted
    header = form_at(form, 1, kind)
    expect_operands(header, 1, "one name")
    name = word_at(header, 1, "a name")
    if not name.isprintable():
        raise Mistake(f"the name '{name}' has a control character", header, 1)
    sections = no_sections(kind)
    for index in range(2, len(form.items)):
        with report:  # A mistake in one section is recorded, and the next is still read.
            _add_section(form_at(form, index, "a section"), sections, other_kind, report)
    return Definition(name, form, sections)


def _definitions_by_kind(file: Form) -> dict[str, list[Form]]:
    """Sort the file's top-level forms, and refuse any that is no definition or Lisp header."""
    definitions: dict[str, list[Form]] = {kind: [] for kind in _KEYWORDS}
    for index, item in enumerate(file.items):
        if isinstance(item, str):
            message = f"expected (define ...), found '{item}'; a comment starts with ';'"
            raise Mistake(message, file, index)
        if item.head == "define":
            header = form_at(item, 1, "'domain NAME' or 'problem NAME'")
            if header.head not in definitions:
                hint = suggestion(header.head, definitions)
                raise Mistake(f"expected (domain NAME) or (problem NAME){hint}", header)
            definitions[header.head].append(item)
        elif item.head.startswith(":"):
            message = f"'{item.head}' is outside (define ...); is there a ')' too many before it?"
            raise Mistake(message, item)
        elif item.head not in _LISP_HEADERS:
            hint = suggestion(item.head, ["define"])
            raise Mistake(f"expected (define ...), found '({item.head}'{hint}", item)
    return definitions


def _add_section(section: Form, sections: Sections, other_kind: str, report: Report) -> None:
    keyword = word_at(section, 0, "a section's keyword")
    if keyword not in sections:
        refuse_if_unsupported(keyword, section, 0)
        if keyword in _KEYWORDS[other_kind]:
            raise Mistake(f"'{keyword}' belongs in the {other_kind}", section, 0)
        message = f"unknown section '{keyword}'{keyword_hint(keyword, sections)}"
        if f":{keyword.rstrip(':')}" in sections:
            raise Mistake(message, section, 0, kind="misplaced colon")
        raise Mistake(message, section, 0)
    if sections[keyword]:
        if keyword in _AMBIGUOUS_IF_REPEATED:
            raise Mistake(f"a second '{keyword}'; keep the one that is meant", section, 0)
        if keyword not in _MEANT_TO_REPEAT:
            report.warn("repeated section", f"a second '{keyword}' adds to the first", section, 0)
    sections[keyword].append(section)
