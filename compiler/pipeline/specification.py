"""Which passes run: the -O levels, and `--passes` specifications such as `+a,-b,+c{key=1}`."""

import dataclasses
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from qbfc.encodings.encoding import Encoding
from qbfc.ir.diagnostics import UsageError, did_you_mean
from qbfc.passes.base import Keeps, Pass
from qbfc.pipeline.registry import PASSES

PassSpec: TypeAlias = str | Sequence[str | Pass[Any]] | None
"""A specification, or a list of specifications and of pass objects to add."""

_PAPERS_PASSES = "static,equality,types"
_ITEM = re.compile(r"\s*([+-]?)([^\s{},]+)\s*(?:\{([^{}]*)\})?\s*(?:,|$)")
_BOOLEANS = {"true": True, "false": False}


def build_pipeline(level: int, spec: PassSpec, encoding: Encoding, needs: Keeps) -> list[Pass[Any]]:
    """Bare names replace the level's passes; `+name` and `-name` edit them."""
    levels = {0: "", 1: _PAPERS_PASSES, 2: encoding.passes}
    if level not in levels:
        raise UsageError(f"there is no level {level!r}; use 0, 1 or 2")
    edits: list[tuple[str, Pass[Any]]] = []
    for item in spec if isinstance(spec, Iterable) and not isinstance(spec, str) else [spec or ""]:
        if not isinstance(item, str | Pass):
            raise UsageError(f"expected the name of a pass or a pass object, not {item!r:.60}")
        edits += _parse(item) if isinstance(item, str) else [("+", item)]
    passes = []
    if all(sign for sign, _ in edits):
        passes = [own for _, own in _parse(levels[level]) if own.keeps >= needs]
    for sign, edit in edits:
        names = [own.name for own in passes]
        if sign == "-":
            passes = [own for own in passes if own.name != edit.name]
        elif edit.keeps < needs:
            raise UsageError(
                f"the pass '{edit.name}' keeps only {edit.keeps}, but this request needs {needs}"
            )
        elif sign == "+" and edit.name in names:
            passes[names.index(edit.name)] = edit
        else:
            passes.append(edit)
    return passes


def options_of(pass_class: type[Pass[Any]]) -> dict[str, Any]:
    """Each option's default, under its name on the command line."""
    assert dataclasses.is_dataclass(pass_class)
    return {field.name.replace("_", "-"): field.default for field in dataclasses.fields(pass_class)}


def _parse(spec: str) -> Iterator[tuple[str, Pass[Any]]]:
    position = 0
    while spec[position:].strip():
        match = _ITEM.match(spec, position)
        if not match:
            raise UsageError(
                f"cannot read the passes from '{spec[position:]}'; write name{{key=value}},name"
            )
        sign, name, options = match.groups("")
        yield sign, _construct(name, options.replace(",", " ").split())
        position = match.end()


def _construct(name: str, settings: list[str]) -> Pass[Any]:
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
