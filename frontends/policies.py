"""Reads policy files. Whether a policy is right, or even fits the task, is not asked.

    qbfc-policy 1
    if (at a) (not (flat)) do (move a b)    ; a comment
    do (wait)

Line ends and letter case mean nothing. The JSON that `qbfc solve --json` prints is read too, and
so is its list of rules alone.
"""

import json
import re
from dataclasses import dataclass
from typing import NoReturn

from qbfc.frontends.text import InputFile, Source, read_source
from qbfc.ir.diagnostics import Diagnostic, InputError
from qbfc.ir.plan import PlanStep
from qbfc.ir.policy import FILE_MARK, FILE_VERSION, NamedLiteral, Policy, Rule

_TOKEN = re.compile(r"[()]|[^\s()]+")
_END = ""
"""The token after the last one."""
_JSON_RULE = '{"if": ["(at a)"], "do": "(move a b)"}'


@dataclass(frozen=True)
class PolicyFile:
    """A policy, and where each of its rules was written."""

    policy: Policy
    source: Source
    offsets: tuple[int, ...]

    def diagnostic(self, rule: int | None, message: str) -> Diagnostic:
        """Make an error at the rule with this number, from 1, or for None at the file's start."""
        return self.source.diagnostic(0 if rule is None else self.offsets[rule - 1], message)


def load_policy(file: InputFile) -> PolicyFile:
    """Read a policy's file."""
    return _read(read_source(file, default_name="<policy>"))


def parse_policy(text: str) -> PolicyFile:
    """Read the text of a policy's file."""
    return _read(Source.of("<policy>", text))


def _read(source: Source) -> PolicyFile:
    if source.text.lstrip().startswith(("{", "[")):
        return _read_json(source)
    reader = _Reader(source)
    # What `solve` prints has no first line, and is read as the current version.
    if reader.accept(FILE_MARK):
        reader.version()
    elif reader.token not in ("if", "do", _END):
        reader.fail(f"this is no policy: expected '{FILE_MARK} {FILE_VERSION}', or a rule")
    rules, offsets = [], []
    while reader.token != _END:
        offsets.append(reader.offset)
        rules.append(reader.rule())
    return PolicyFile(Policy(tuple(rules)), source, tuple(offsets))


class _Reader:
    """Goes through the tokens of a text, and looks at one at a time."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._matches = _TOKEN.finditer(source.code)
        self.token = _END
        self.offset = 0
        self._advance()

    def fail(self, message: str) -> NoReturn:
        raise InputError(self._source.diagnostic(self.offset, message))

    def accept(self, token: str) -> bool:
        """Move on if this is the current token, and tell whether it was."""
        if self.token != token:
            return False
        self._advance()
        return True

    def version(self) -> None:
        if not self.token.isdecimal():
            self.fail(f"expected the format's version after '{FILE_MARK}'")
        if not self.accept(str(FILE_VERSION)):
            self.fail(
                f"this policy has version {self.token} of the format, "
                f"and this qbfc reads version {FILE_VERSION}"
            )

    def rule(self) -> Rule:
        condition = []
        expected = "a rule such as: if (at a) (not (flat)) do (move a b)"
        if self.accept("if"):
            expected = "a literal such as (at a) or (not (at a)), or 'do'"
            while self.token == "(":
                condition.append(self.literal())
        self._expect("do", expected)
        return Rule(tuple(condition), self.step())

    def literal(self) -> NamedLiteral:
        self._expect("(", "a literal such as (at a)")
        if not self.accept("not"):
            return NamedLiteral(*self._names())
        self._expect("(", "an atom such as (at a) after 'not'")
        literal = NamedLiteral(*self._names(), positive=False)
        self._expect(")", "')' to close the 'not'")
        return literal

    def step(self) -> PlanStep:
        self._expect("(", "an action such as (move a b)")
        return PlanStep(*self._names())

    def _names(self) -> tuple[str, tuple[str, ...]]:
        """Read a name and its arguments, and the bracket that closes them."""
        names = []
        while self.token not in ("(", ")", _END):
            if self.token.startswith("?"):
                self.fail(f"a rule is ground, so it cannot have the variable {self.token}")
            names.append(self.token)
            self._advance()
        if not names:
            self.fail("expected a name after '('")
        self._expect(")", "an object or ')'; a condition is a plain list of literals")
        return names[0], tuple(names[1:])

    def _expect(self, token: str, expected: str) -> None:
        if not self.accept(token):
            self.fail(f"expected {expected}")

    def _advance(self) -> None:
        match = next(self._matches, None)
        if match is None:
            self.token = _END
        else:
            self.token, self.offset = match[0], match.start()


def _read_json(source: Source) -> PolicyFile:
    def error_at(offset: int, message: str) -> InputError:
        return InputError(source.diagnostic(offset, message))

    try:
        document = json.loads(source.text)
    except json.JSONDecodeError as error:
        raise error_at(error.pos, f"this is not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise error_at(0, "this JSON is nested too deeply, or has too long a number") from None
    entries = document.get("policy") if isinstance(document, dict) else document
    if not isinstance(entries, list):
        raise error_at(0, f"this JSON holds no policy, which is a list of rules like {_JSON_RULE}")

    # Python's reader tells no places, but each good rule has this key just once.
    offsets = [match.start() for match in re.finditer(r'"do"\s*:', source.text)]
    if len(offsets) != len(entries):
        offsets = [0] * len(entries)
    rules = []
    for number, (entry, offset) in enumerate(zip(entries, offsets, strict=True), 1):
        try:
            rules.append(_json_rule(entry))
        except InputError as error:
            raise error_at(offset, f"rule {number}: {error.diagnostics[0].message}") from None
    return PolicyFile(Policy(tuple(rules)), source, tuple(offsets))


def _json_rule(entry: object) -> Rule:
    match entry:
        case {"if": list(literals), "do": str(step), **others} if not others and all(
            isinstance(literal, str) for literal in literals
        ):
            # Each text has its own line, so that a ';' in one cannot hide the others.
            reader = _Reader(Source.of("", "\n".join(("if", *literals, "do", step))))
            rule = reader.rule()
            if reader.token == _END and len(rule.condition) == len(literals):
                return rule
    raise InputError(Diagnostic(f"expected a rule like {_JSON_RULE}", ""))
