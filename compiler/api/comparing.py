"""`compare`: from the caller's paths, names and objects to the options of a sweep."""

import os
import re
from collections.abc import Callable, Iterable
from typing import Any

from qbfc.api import arguments
from qbfc.comparison.experiment import Options, is_results_file
from qbfc.comparison.record import Record
from qbfc.comparison.request import Comparison, PlannedSweep, check_outputs, stored_comparison
from qbfc.comparison.sweep import SweepProgress
from qbfc.encodings.encoding import Encoding
from qbfc.ir.diagnostics import FilePath, UsageError
from qbfc.passes.base import Pass
from qbfc.pipeline.registry import loaded_plugins, registering
from qbfc.pipeline.specification import PassSpec, exact_spec, spec_items


def compare(
    *paths: FilePath | Iterable[FilePath],
    select: str | re.Pattern[str] | None = None,
    encoding: str | Encoding | Iterable[str | Encoding] = (),
    level: int | Iterable[int] = (),
    passes: str | Pass[Any] | Iterable[PassSpec | Pass[Any]] = (),
    solver: str | Iterable[str] = (),
    preprocessor: str | Iterable[str] = (),
    invariants: FilePath | Iterable[FilePath] = (),
    k: int | Iterable[int] | None = None,
    exact: bool = False,
    satisficing: bool = False,
    cheapest: bool = False,
    policy: bool = False,
    strong: bool = False,
    opponent: str | Iterable[str] | None = None,
    sizes_only: bool = False,
    no_sizes: bool = False,
    time_limit: float | None = Options.time_limit,
    memory_limit: float | None = Options.memory_limit,
    jobs: int = 1,
    scheduler: str | None = None,
    results: FilePath | None = None,
    progress: Callable[[Record], None] | None = None,
) -> Comparison:
    """Run every configuration on every task, as `qbfc compare` does, or read files of results.

    For an option up to `k`, a list gives alternatives. `progress` is called as each run ends.
    """
    files = [_path(path) for given in paths for path in _alternatives(given)]
    try:
        pattern = None if select is None else re.compile(select)
    except (re.error, TypeError) as error:
        raise UsageError(f"{select!r} is not a regular expression: {error}") from None
    bounds = sorted({arguments.whole_number("k", bound, least=0) for bound in _alternatives(k)})
    if k is not None and not bounds:
        raise UsageError("k must hold at least one bound")
    encodings = _alternatives(encoding)
    pipelines = [spec_items(each) for each in _alternatives(passes)]
    objects: list[Any] = [each for each in encodings if isinstance(each, Encoding)]
    objects += [type(item) for items in pipelines for item in items if isinstance(item, Pass)]

    # Records and workers know encodings and passes by their names.
    with registering(objects) as given_objects:
        options = Options(
            encoding=[
                each.name if isinstance(each, Encoding) else _name(each) for each in encodings
            ],
            level=[arguments.whole_number("level", each, least=0) for each in _alternatives(level)],
            passes=list(map(exact_spec, pipelines)),
            solver=list(map(_name, _alternatives(solver))),
            preprocessor=list(map(_name, _alternatives(preprocessor))),
            invariants=[_path(path or "") for path in _alternatives(invariants)],
            k=bounds or None,
            exact=exact,
            satisficing=satisficing,
            cheapest=cheapest,
            policy=policy,
            strong=strong,
            opponent=list(map(_name, _alternatives(opponent))),
            sizes_only=sizes_only,
            no_sizes=no_sizes,
            time_limit=arguments.limit("time_limit", time_limit, "seconds"),
            memory_limit=arguments.limit("memory_limit", memory_limit, "megabytes"),
            jobs=arguments.whole_number("jobs", jobs, least=1),
            scheduler=scheduler,
            results=None if results is None else _path(results),
        )
        if any(map(is_results_file, files)):
            return stored_comparison(files, pattern, shapes_runs=options != Options())
        plugins = (*loaded_plugins(), *given_objects)
        planned = PlannedSweep(
            files, pattern, options, plugins, _call_text(files, pattern, options)
        )
        check_outputs([options.results], None, planned.inputs)
        return planned.run(SweepProgress(progress))


def _alternatives(given: Any) -> list[Any]:
    if isinstance(given, Iterable) and not isinstance(given, str | bytes):
        return list(given)
    return [] if given is None else [given]


def _path(given: object) -> str:
    if not isinstance(given, str | os.PathLike):
        raise UsageError(f"expected a path, since each run reads its own files, not {given!r:.60}")
    return os.fsdecode(given)


def _name(given: object) -> str:
    if not isinstance(given, str):
        raise UsageError(f"expected a name, not {given!r:.60}")
    return given


def _call_text(files: list[str], pattern: re.Pattern[str] | None, options: Options) -> str:
    """The call, as records keep it in place of a command line."""
    defaults = vars(Options())
    named = {name: value for name, value in vars(options).items() if value != defaults[name]}
    if pattern:
        named["select"] = pattern.pattern
    words = [*map(repr, files), *(f"{name}={value!r}" for name, value in named.items())]
    return f"qbfc.compare({', '.join(words)})"
