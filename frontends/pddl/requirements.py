"""Compares `:requirements` with what a task uses. They give warnings, and never change a task."""

from qbfc.frontends.pddl.brackets import COMMENT_MARKER, comment_advice
from qbfc.frontends.pddl.mistakes import refuse_if_unsupported, suggestion
from qbfc.frontends.pddl.report import ErrorReport
from qbfc.frontends.pddl.shapes import word_at
from qbfc.frontends.pddl.syntax import Form

_QUANTIFIERS = (":existential-preconditions", ":universal-preconditions")
_ADL = (
    ":typing",
    ":negative-preconditions",
    ":disjunctive-preconditions",
    ":equality",
    ":conditional-effects",
    *_QUANTIFIERS,
)
_IMPLIED_BY = {
    ":adl": _ADL,
    ":ucpop": (*_ADL, ":derived-predicates"),
    ":quantified-preconditions": _QUANTIFIERS,
    ":disjunctive-preconditions": (":negative-preconditions",),
    ":domain-axioms": (":derived-predicates",),
    ":fluents": (":action-costs",),
    ":numeric-fluents": (":action-costs",),
}
# Files often ask for these and never use them. A use is refused where it stands.
_BEYOND_CLASSICAL = (
    ":object-fluents",
    ":durative-actions",
    ":duration-inequalities",
    ":continuous-effects",
    ":time",
    ":timed-initial-literals",
    ":preferences",
    ":constraints",
    ":non-deterministic",
    ":contingent",
    ":probabilistic-effects",
)
_KNOWN = frozenset(
    [":strips", ":derived-predicates", ":action-costs", *_ADL, *_IMPLIED_BY, *_BEYOND_CLASSICAL]
)


class Requirements:
    """The requirements that a task declares, and those that it uses without declaring them."""

    def __init__(self, sections: list[Form], report: ErrorReport) -> None:
        self._report = report
        self._declared: set[str] = set()
        self._first_undeclared_use: dict[str, Form] = {}
        for section in sections:
            for index, _ in section.operands():
                with report:
                    self._declare(section, index)

    def note_use(self, requirement: str, form: Form) -> None:
        if requirement not in self._declared:
            self._first_undeclared_use.setdefault(requirement, form)

    def warn_of_missing(self) -> None:
        """Name all missing requirements in one warning, at the first use of any."""
        if self._first_undeclared_use:
            message = f":requirements lacks {' '.join(self._first_undeclared_use)}"
            first_use = next(iter(self._first_undeclared_use.values()))
            self._report.warn("missing requirement", message, first_use)

    def _declare(self, section: Form, index: int) -> None:
        requirement = word_at(section, index, "a requirement such as :strips")
        if requirement not in _KNOWN:
            refuse_if_unsupported(requirement, section, index)
            marker = COMMENT_MARKER.match(requirement)
            hint = f"; {comment_advice(marker[0])}" if marker else suggestion(requirement, _KNOWN)
            message = f"unknown requirement '{requirement}' is ignored{hint}"
            self._report.warn("unknown requirement", message, section, index)
        self._declared.add(requirement)
        self._declared.update(_IMPLIED_BY.get(requirement, ()))
