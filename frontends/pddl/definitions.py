"""Finds the `(define ...)` of a domain or a problem in a file, and sorts out its sections."""

from dataclasses import dataclass

from qbfc.frontends.pddl.report import Mistake, Report, suggestion
from qbfc.frontends.pddl.shapes import expect_operands, form_at, word_at
from qbfc.frontends.pddl.syntax import Form
from qbfc.frontends.pddl.unsupported import refuse_if_unsupported

_SECTIONS = {
    "domain": ":requirements :types :constants :predicates :functions :derived :action",
    "problem": ":domain :requirements :objects :init :goal :metric :length",
}
_OTHER = {"domain": "problem", "problem": "domain"}
_REPEATABLE = (":action", ":derived")
_SINGLE = (":domain", ":goal", ":metric")
_LISP_HEADERS = ("in-package", "defpackage")


@dataclass(frozen=True)
class Definition:
    name: str
    form: Form
    sections: dict[str, list[Form]]
    """Has every keyword that this kind of definition may use."""


def find_definition(file: Form, kind: str, shares_file: bool, report: Report) -> Definition:
    """`shares_file` says that domain and problem are both expected in this file."""
    found = _definitions(file)
    wanted, others = found[kind], found[_OTHER[kind]]
    if not wanted and not others:
        raise Mistake(f"the file is empty; expected (define ({kind} ...) ...)", file)
    if not wanted:
        hint = "give both files" if shares_file else "give the domain first, then the problem"
        raise Mistake(f"this file defines a {_OTHER[kind]} but no {kind}; {hint}", others[0])
    if len(wanted) > 1:
        raise Mistake(f"a second {kind} in one file; keep the one that is meant", wanted[1])
    if others and not shares_file:
        message = f"this {_OTHER[kind]} is ignored in favour of the one in the other file"
        report.warn("ignored definition", message, others[0])
    header = form_at(wanted[0], 1, kind)
    expect_operands(header, 1, "one name")
    name = word_at(header, 1, "a name")
    if not name.isprintable():
        raise Mistake(f"the name '{name}' has a control character", header, 1)
    return Definition(name, wanted[0], _sections(wanted[0], kind, report))


def holds_problem(file: Form) -> bool:
    return bool(_definitions(file)["problem"])


def _definitions(file: Form) -> dict[str, list[Form]]:
    found: dict[str, list[Form]] = {kind: [] for kind in _SECTIONS}
    for index, item in enumerate(file.items):
        if isinstance(item, str):
            message = f"expected (define ...), found '{item}'; a comment starts with ';'"
            raise Mistake(message, file, index)
        if item.head == "define":
            header = form_at(item, 1, "'domain NAME' or 'problem NAME'")
            if header.head not in found:
                hint = suggestion(header.head, found)
                raise Mistake(f"expected (domain NAME) or (problem NAME){hint}", header)
            found[header.head].append(item)
        elif item.head.startswith(":"):
            message = f"'{item.head}' is outside (define ...); is there a ')' too many before it?"
            raise Mistake(message, item)
        elif item.head not in _LISP_HEADERS:
            hint = suggestion(item.head, ["define"])
            raise Mistake(f"expected (define ...), found '({item.head}'{hint}", item)
    return found


def _sections(definition: Form, kind: str, report: Report) -> dict[str, list[Form]]:
    sections: dict[str, list[Form]] = {keyword: [] for keyword in _SECTIONS[kind].split()}
    for index in range(2, len(definition.items)):
        with report:
            section = form_at(definition, index, "a section")
            keyword = word_at(section, 0, "a section's keyword")
            if keyword not in sections:
                refuse_if_unsupported(keyword, section, 0)
                if keyword in _SECTIONS[_OTHER[kind]].split():
                    raise Mistake(f"'{keyword}' belongs in the {_OTHER[kind]}", section, 0)
                hint = suggestion(keyword, sections)
                raise Mistake(f"unknown section '{keyword}'{hint}", section, 0)
            if sections[keyword] and keyword in _SINGLE:
                raise Mistake(f"a second '{keyword}'; keep the one that is meant", section, 0)
            if sections[keyword] and keyword not in _REPEATABLE:
                report.warn("section", f"a second '{keyword}' adds to the first", section, 0)
            sections[keyword].append(section)
    return sections
