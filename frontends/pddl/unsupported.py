"""What lies beyond classical planning, so that it can be refused by name."""

from qbfc.frontends.pddl.report import Mistake
from qbfc.frontends.pddl.syntax import Form

NUMERIC = "numeric fluents"

_KEYWORDS = {
    NUMERIC: "< <= > >= + - * / increase decrease assign scale-up scale-down",
    "durative actions": ":durative-action :duration",
    "processes and events": ":process :event",
    "preferences": "preference is-violated",
    "trajectory constraints": ":constraints always sometime within at-most-once sometime-after"
    " sometime-before always-within hold-during hold-after",
    "uncertain states and effects": "oneof unknown probabilistic :observe :open-world",
    "hierarchical tasks": ":task :method :htn :expansion",
    "multi-agent tasks": ":agent :private",
    "PDDL 1.2 axioms, as opposed to :derived,": ":axiom",
    "PDDL 1.2 local variables, as opposed to :parameters,": ":vars",
    "PDDL 1.2 extensions": ":extends :timeless :safety :situation :domain-variables",
}
_FEATURES = {word: feature for feature, words in _KEYWORDS.items() for word in words.split()}


def unsupported(feature: str, form: Form, index: int | None = None) -> Mistake:
    return Mistake(f"{feature} are not supported", form, index)


def refuse_if_unsupported(keyword: str, form: Form, index: int) -> None:
    if keyword in _FEATURES:
        raise Mistake(f"{_FEATURES[keyword]} are not supported ('{keyword}')", form, index)
