"""Lists what lies beyond classical and conformant planning, so that it can be refused by name."""

from qbfc.frontends.pddl.mistakes import KnownMistake, Mistake
from qbfc.frontends.pddl.syntax import Form

NUMERIC_FLUENTS = "numeric fluents"

_KEYWORDS_BY_FEATURE = {
    NUMERIC_FLUENTS: "< <= > >= + - * / increase decrease assign scale-up scale-down",
    "durative actions": ":durative-action :duration",
    "processes and events": ":process :event",
    "preferences": "preference is-violated",
    "trajectory constraints": ":constraints always sometime within at-most-once sometime-after"
    " sometime-before always-within hold-during hold-after",
    "probabilities": "probabilistic",
    "observations": ":observe :sense :sensor observes",
    "open worlds, as opposed to 'unknown' atoms,": ":open-world",
    "hierarchical tasks": ":task :method :htn :expansion",
    "multi-agent tasks": ":agent :private",
    "PDDL 1.2 axioms, as opposed to :derived,": ":axiom",
    "PDDL 1.2 local variables, as opposed to :parameters,": ":vars",
    "PDDL 1.2 extensions": ":extends :timeless :safety :situation :domain-variables",
}
_FEATURE_BY_KEYWORD = {
    keyword: feature
    for feature, keywords in _KEYWORDS_BY_FEATURE.items()
    for keyword in keywords.split()
}


def unsupported(feature: str, form: Form, index: int | None = None) -> Mistake:
    """Make the mistake for a feature, which is named in the plural."""
    return Mistake(f"{feature} are not supported", form, index)


def refuse_if_unsupported(keyword: str, form: Form, index: int) -> None:
    """Raise if the word belongs to an unsupported feature.

    Call it only once the word is known not to be declared: `always` can name a predicate.
    """
    if keyword in _FEATURE_BY_KEYWORD:
        message = f"{_FEATURE_BY_KEYWORD[keyword]} are not supported ('{keyword}')"
        raise KnownMistake(message, form, index)
