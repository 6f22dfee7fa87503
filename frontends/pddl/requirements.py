"""Compares `:requirements` with what a task uses. They never change what it means."""

from qbfc.frontends.pddl.report import Report, suggestion
from qbfc.frontends.pddl.shapes import word_at
from qbfc.frontends.pddl.syntax import Form
from qbfc.frontends.pddl.unsupported import refuse_if_unsupported

_QUANTIFIERS = ":existential-preconditions :universal-preconditions"
_ADL = ":typing :negative-preconditions :disjunctive-preconditions :equality :conditional-effects"
_IMPLIED = {
    ":adl": f"{_ADL} {_QUANTIFIERS}",
    ":ucpop": f"{_ADL} {_QUANTIFIERS} :derived-predicates",
    ":quantified-preconditions": _QUANTIFIERS,
    ":disjunctive-preconditions": ":negative-preconditions",
    ":domain-axioms": ":derived-predicates",
    ":fluents": ":action-costs",
    ":numeric-fluents": ":action-costs",
}
# Files often ask for these and never use them. A use is refused where it stands.
_BEYOND_CLASSICAL = (
    ":object-fluents :durative-actions :duration-inequalities :continuous-effects :time"
    " :timed-initial-literals :preferences :constraints :non-deterministic :probabilistic-effects"
)
_KNOWN = frozenset(" ".join([":strips", _BEYOND_CLASSICAL, *_IMPLIED, *_IMPLIED.values()]).split())


class Requirements:
    def __init__(self, sections: list[Form], report: Report) -> None:
        self._report = report
        self._declared: set[str] = set()
        self._missing: dict[str, Form] = {}
        for section in sections:
            for index, _ in section.operands():
                with report:
                    self._declare(section, index)

    def use(self, requirement: str, form: Form) -> None:
        if requirement not in self._declared:
            self._missing.setdefault(requirement, form)

    def warn_of_missing(self) -> None:
        if self._missing:
            message = f":requirements lacks {' '.join(self._missing)}"
            self._report.warn("missing requirement", message, next(iter(self._missing.values())))

    def _declare(self, section: Form, index: int) -> None:
        word = word_at(section, index, "a requirement such as :strips")
        if word not in _KNOWN:
            refuse_if_unsupported(word, section, index)
            message = f"unknown requirement '{word}' is ignored{suggestion(word, _KNOWN)}"
            self._report.warn("unknown requirement", message, section, index)
        self._declared.update([word, *_IMPLIED.get(word, "").split()])
