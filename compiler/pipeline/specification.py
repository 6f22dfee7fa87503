"""Which passes run: the -O levels, and `--passes` specifications such as `+a,-b,+c{key=1}`."""

import dataclasses
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from qbfc.encodings.encoding import Encoding
from qbfc.ir.diagnostics import UsageError, did_you_mean
from qbfc.passes.base import Keeps, Pass, plain_options
from qbfc.pipeline.registry import PASSES
from qbfc.pipeline.transformation import transforming_passes

PassSpec: TypeAlias = str | Sequence["str | Pass[Any] | _Edit"] | None
"""A specification, or a list of specifications and of pass objects to add."""

_PASSES_OF_THE_PAPER = "static,equality,types"
"""What -O1 runs: the optimisations in Shaik and van de Pol's paper (2022)."""
_ITEM = re.compile(
    r"""\s* (?P<sign>[+-]?) (?P<name>[^\s{},]+)
        \s* (?: \{ (?P<options>[^{}]*) \} )?
        \s* (?: , | $ )""",
    re.VERBOSE,
)
_BOOLEANS = {"true": True, "false": False}


class _Edit(NamedTuple):
    """One item of a specification."""

    sign: str
    """`+` adds the pass to the level's, `-` removes it, and no sign starts from no passes."""
    pass_: Pass[Any]


def build_pipeline(level: int, spec: PassSpec, encoding: Encoding, needs: Keeps) -> list[Pass[Any]]:
    """List the passes to run: those of the level, as the specification edits them.

    `needs` says which plans must survive. A pass that keeps fewer is left out if it is the
    level's, and refused if the user has named it.
    """
    levels = {0: "", 1: _PASSES_OF_THE_PAPER, 2: encoding.passes}
    if level not in levels:
        raise UsageError(f"there is no level {level!r}; use 0, 1 or 2")
    edits = list(_edits(spec))
    inherited: list[Pass[Any]] = []
    if all(edit.sign for edit in edits):
        for sign, pass_ in _parse(levels[level]):
            if sign == "-":
                inherited = _without_name(inherited, pass_.name)
            elif pass_.keeps >= needs:
                inherited.append(pass_)
    added: list[Pass[Any]] = []
    mentioned: set[str] = set()
    for sign, pass_ in edits:
        if sign == "-":
            inherited = _without_name(inherited, pass_.name)
            added = _without_name(added, pass_.name)
            continue
        if pass_.keeps == Keeps.SOLVABILITY and pass_.ir != "lifted":
            raise UsageError(
                f"the pass '{pass_.name}' keeps only solvability, so it must be lifted"
            )
        if pass_.keeps < needs:
            raise _refusal(pass_, needs)
        # The first mention of a level's pass sets its options. Any other mention is one more run.
        names = [each.name for each in inherited]
        if pass_.name in names and pass_.name not in mentioned:
            inherited[names.index(pass_.name)] = pass_
        else:
            added.append(pass_)
        mentioned.add(pass_.name)
    # What the level's passes find out would be about the wrong task if it were transformed later.
    first = transforming_passes(added)
    return [*first, *inherited, *without(added, first)]


def without(passes: Sequence[Pass[Any]], removed: Sequence[Pass[Any]]) -> list[Pass[Any]]:
    """The other passes. A pipeline may hold equal passes, so only the very objects are removed."""
    return [each for each in passes if not any(each is other for other in removed)]


def _without_name(passes: Sequence[Pass[Any]], name: str) -> list[Pass[Any]]:
    return [each for each in passes if each.name != name]


def just(passes: Iterable[Pass[Any]]) -> PassSpec:
    """The specification that runs these passes in this order, in place of the level's."""
    return [_Edit("", each) for each in passes]


def named_passes(spec: PassSpec) -> set[str]:
    """The names of the passes that a specification asks for."""
    return {pass_.name for sign, pass_ in _edits(spec) if sign != "-"}


def spec_items(spec: PassSpec | Pass[Any]) -> list[str | Pass[Any] | _Edit]:
    """A specification in its form as a list."""
    if isinstance(spec, Iterable) and not isinstance(spec, str):
        return list(spec)
    return [spec or ""]


def options_of(pass_class: type[Pass[Any]]) -> dict[str, Any]:
    """Each option's default, under its name on the command line."""
    assert dataclasses.is_dataclass(pass_class)
    return {field.name.replace("_", "-"): field.default for field in dataclasses.fields(pass_class)}


def spec_of(pass_: Pass[Any]) -> str:
    """The pass as `--passes` names it, with the value of each option."""
    settings = []
    for name, value in plain_options(pass_).items():
        text = str(value).lower() if isinstance(value, bool) else value
        settings.append(f"{name.replace('_', '-')}={text}")
    return f"{pass_.name}{{{','.join(settings)}}}" if settings else pass_.name


def exact_spec(spec: PassSpec) -> str:
    """A specification as text that means just the same. Its passes must be registered."""
    items = []
    for item in spec_items(spec):
        text = f"+{spec_of(item)}" if isinstance(item, Pass) else str(item)
        if list(_edits([item])) != list(_edits([text])):
            raise UsageError(f"the options of {item!r:.60} cannot be written as text")
        items.append(text.strip())
    return ",".join(filter(None, items))


def _refusal(pass_: Pass[Any], needs: Keeps) -> UsageError:
    message = f"the pass '{pass_.name}' keeps only {pass_.keeps}, but this request needs {needs}"
    if needs == Keeps.SHORTEST:
        message += "; it suits --satisficing, which asks for any plan"
    return UsageError(message)


def _edits(spec: PassSpec) -> Iterator[_Edit]:
    for item in spec_items(spec):
        if isinstance(item, str):
            yield from _parse(item)
        elif isinstance(item, _Edit):
            yield item
        elif isinstance(item, Pass):
            yield _Edit("+", item)
        else:
            raise UsageError(f"expected the name of a pass or a pass object, not {item!r:.60}")


def _parse(spec: str) -> Iterator[_Edit]:
    position = 0
    while spec[position:].strip():
        item = _ITEM.match(spec, position)
        if not item:
            raise UsageError(
                f"cannot read the passes from '{spec[position:]}'; write name{{key=value}},name"
            )
        settings = (item["options"] or "").replace(",", " ").split()
        yield _Edit(item["sign"], _construct(item["name"], settings))
        position = item.end()


def _construct(name: str, settings: list[str]) -> Pass[Any]:
    """The pass of this name, with options given as `key=value`."""
    pass_class = PASSES.get(name)
    defaults = options_of(pass_class)
    values = {}
    for setting in settings:
        key, _, text = setting.partition("=")
        key = key.replace("_", "-")
        if key not in defaults:
            hint = did_you_mean(key, defaults) or f"; it has: {', '.join(defaults) or 'none'}"
            raise UsageError(f"the pass '{name}' has no option '{key}'{hint}")
        values[key.replace("-", "_")] = _convert(text, defaults[key], f"{name}{{{setting}}}")
    try:
        return pass_class(**values)
    except (TypeError, ValueError) as error:
        raise UsageError(f"cannot set up the {PASSES.blame(name)}: {error}") from error


def _convert(text: str, default: object, setting: str) -> object:
    """An option's value, of the same type as its default."""
    if isinstance(default, bool):
        if text.lower() not in _BOOLEANS:
            raise UsageError(f"in {setting}, the value must be true or false")
        return _BOOLEANS[text.lower()]
    if isinstance(default, int | float):
        try:
            return type(default)(text)
        except ValueError:
            raise UsageError(f"in {setting}, the value must be a number like {default}") from None
    return text
