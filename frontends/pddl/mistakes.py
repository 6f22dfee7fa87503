"""The exception that the readers raise for a faulty piece of PDDL, and what its message can add.

That is a close name, or the name of a feature that qbfc does not support.
"""

from collections.abc import Collection, Mapping
from functools import cached_property
from itertools import islice

from qbfc.frontends.pddl.syntax import Form
from qbfc.ir.diagnostics import Diagnostic, did_you_mean

_MAX_COMPARED_NAMES = 2_000
"""Comparing a word with this many names takes some hundredths of a second."""
_MAX_COMPARED_CHARACTERS = 100
"""A comparison is quadratic in the length, and a longer word is no typo."""


class Mistake(Exception):
    """Abandons one piece of the input. It points at `form`, or at the form's item at `index`.

    Of a file's mistakes of one `kind`, only the first is shown. By default the kind is the message.
    """

    def __init__(
        self, message: str, form: Form, index: int | None = None, *, kind: str | None = None
    ) -> None:
        super().__init__(message)
        self.form = form
        self.index = index
        self.kind = kind or message

    @cached_property
    def offset(self) -> int:
        if self.index is None:
            return max(self.form.start, 0)  # A whole file starts before its text.
        return self.form.offset(self.index)

    def diagnostic(self, severity: str = "error") -> Diagnostic:
        return self.form.source.diagnostic(self.offset, str(self), severity)


class KnownMistake(Mistake):
    """A mistake whose message names its very cause, so that no other cause is looked for."""


def suggestion(word: str, known: Collection[str]) -> str:
    """Return `did_you_mean`, in bounded time however long the word and however many the names."""
    if len(word) > _MAX_COMPARED_CHARACTERS:
        return ""
    if len(known) > _MAX_COMPARED_NAMES:
        # Generated names share their start, and differ in their last digits.
        alike = (name for name in known if name.endswith(word[-2:]))
        known = list(islice(alike, _MAX_COMPARED_NAMES))
    return did_you_mean(word, known)


def by_word(words_by_meaning: Mapping[str, str]) -> dict[str, str]:
    """Invert a table that lists, between spaces, the words that have each meaning."""
    return {word: meaning for meaning, words in words_by_meaning.items() for word in words.split()}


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
_FEATURE_BY_KEYWORD = by_word(_KEYWORDS_BY_FEATURE)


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
