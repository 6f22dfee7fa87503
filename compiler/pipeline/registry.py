"""The passes, encodings, back ends and solvers that can be named: ours, and those of plug-ins.

A plug-in is a module. Its concrete `Pass` classes and its `Encoding`, `Backend` and `Solver`
objects are registered under their names. The built-in modules are read in just the same way.
"""

import dataclasses
import importlib
import inspect
import os
import pkgutil
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Any, Generic, NamedTuple, TypeVar

from qbfc.backends.backend import Backend
from qbfc.backends.solvers.solver import Solver
from qbfc.encodings.encoding import Encoding
from qbfc.ir.diagnostics import (
    FilePath,
    LimitError,
    QbfcError,
    SolverError,
    UsageError,
    require_known,
)
from qbfc.passes.base import Keeps, Pass

ENTRY_POINT_GROUP = "qbfc.plugins"

Entry = TypeVar("Entry")


class Catalogue(Generic[Entry]):
    def __init__(self, kind: str, accepts: Callable[[Any], bool], *homes: str) -> None:
        self._kind = kind
        self._homes = homes
        self._accepts = accepts
        self._entries: dict[str, Entry] = {}
        self._origins: dict[str, str] = {}

    def all(self) -> Mapping[str, Entry]:
        self._load_built_ins()
        _load_installed_plugins()
        return dict(sorted(self._entries.items()))

    def loaded(self) -> Mapping[str, Entry]:
        """Without looking for installed plug-ins."""
        self._load_built_ins()
        return self._entries

    def get(self, name: str) -> Entry:
        # Looking for entry points takes longer than solving a small task.
        if name not in self.loaded():
            require_known(self._kind, name, self.all())
        return self._entries[name]

    def blame(self, name: str) -> str:
        """How an error should refer to an entry."""
        origin = self._origins.get(name)
        return f"{self._kind} '{name}'" + (f" of the plug-in {origin}" if origin else "")

    def is_plugin(self, name: str) -> bool:
        return name in self._origins

    @contextmanager
    def running(self, name: str) -> Iterator[None]:
        """Whatever goes wrong inside is reported under the entry's name."""
        try:
            yield
        except (LimitError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            kind = SolverError if isinstance(error, SolverError) else QbfcError
            raise kind(f"the {self.blame(name)} failed: {describe(error)}") from error

    def scan(self, module: ModuleType, origin: str) -> int:
        """Register what a plug-in's module offers, and count it."""
        found = list(self.offered(module))
        if found:
            self._load_built_ins()
        for entry in found:
            known = self._entries.get(entry.name)
            if known is None or self._origins.get(entry.name) == origin:
                self._entries[entry.name], self._origins[entry.name] = entry, origin
            elif known is not entry:
                raise UsageError(f"the {self.blame(entry.name)} exists already")
        return len(found)

    def offered(self, module: ModuleType) -> Iterator[Any]:
        return filter(self._accepts, vars(module).values())

    def _load_built_ins(self) -> None:
        found: dict[str, Entry] = {}
        for home in map(importlib.import_module, () if self._entries else self._homes):
            inside = pkgutil.iter_modules(getattr(home, "__path__", ()), f"{home.__name__}.")
            for module in (home, *(importlib.import_module(found.name) for found in inside)):
                found |= {entry.name: entry for entry in self.offered(module)}
        # All at once, since another thread may be asking too.
        self._entries |= found


def _is_pass(value: Any) -> bool:
    if not (isinstance(value, type) and issubclass(value, Pass)):
        return False
    if inspect.isabstract(value):
        if hasattr(value, "name"):
            raise UsageError(f"the pass {value.__name__} needs a method `run`")
        return False
    is_declared = isinstance(getattr(value, "name", None), str) and hasattr(value, "ir")
    if not (
        is_declared
        and isinstance(getattr(value, "keeps", None), Keeps)
        and dataclasses.is_dataclass(value)
    ):
        raise UsageError(f"the pass {value.__name__} must be a dataclass with a `name` and `keeps`")
    for option in dataclasses.fields(value):
        if option.default is dataclasses.MISSING:
            raise UsageError(f"the option `{option.name}` of {value.__name__} needs a default")
    return True


def _is_a(kind: type) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, kind)


PASSES = Catalogue[type[Pass[Any]]](
    "pass", _is_pass, "qbfc.passes.lifted", "qbfc.passes.constraints", "qbfc.passes.circuit"
)
ENCODINGS = Catalogue[Encoding]("encoding", _is_a(Encoding), "qbfc.encodings")
BACKENDS = Catalogue[Backend]("back end", _is_a(Backend), "qbfc.backends")
SOLVERS = Catalogue[Solver]("solver", _is_a(Solver), "qbfc.backends.solvers.catalogue")
CATALOGUES = (PASSES, ENCODINGS, BACKENDS, SOLVERS)


def find_encoding(encoding: str | Encoding) -> Encoding:
    return encoding if isinstance(encoding, Encoding) else ENCODINGS.get(encoding)


class Plugin(NamedTuple):
    """A plug-in's file with its text, so that any other process can load just the same."""

    path: str
    code: bytes

    def load(self) -> None:
        file = Path(self.path)
        name = f"qbfc_plugin_{file.stem}"
        with _reporting(f"'{file}'"):
            sys.modules[name] = module = ModuleType(name)
            module.__file__ = os.path.abspath(file)
            exec(compile(self.code, module.__file__, "exec"), vars(module))
            _register(module, f"'{file}'")
        _loaded[self.path] = self


_loaded: dict[str, Plugin] = {}


def load_plugin(path: FilePath) -> None:
    """Run a Python file, and register its passes, encodings, back ends and solvers."""
    file = Path(path)
    with _reporting(f"'{file}'"):
        if file.suffix != ".py":
            raise UsageError("it is not a .py file")
        code = file.read_bytes()
    Plugin(os.fspath(path), code).load()


def plugin_loader() -> Callable[[], None]:
    """Loads, in a new process, the plug-ins that this one has loaded."""
    return partial(_load_all, tuple(_loaded.values()))


def _load_all(plugins: Iterable[Plugin]) -> None:
    for plugin in plugins:
        plugin.load()


@cache
def _load_installed_plugins() -> None:
    from importlib.metadata import entry_points

    for entry_point in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda e: e.name):
        origin = f"'{entry_point.name}' ({entry_point.module})"
        with _reporting(origin, "; mend or uninstall its package"):
            _register(importlib.import_module(entry_point.module), origin)


def _register(module: ModuleType, origin: str) -> None:
    if not sum(catalogue.scan(module, origin) for catalogue in CATALOGUES):
        raise UsageError("it defines no pass, encoding, back end or solver")
    for solver in SOLVERS.offered(module):
        require_known("format", solver.format, BACKENDS.loaded())


@contextmanager
def _reporting(origin: str, advice: str = "") -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise UsageError(f"cannot load the plug-in {origin}: {describe(error)}{advice}") from error


def describe(error: BaseException) -> str:
    """One line about an exception in someone else's code."""
    if isinstance(error, QbfcError | OSError | SyntaxError):
        return str(error)
    place = extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({place.filename}:{place.lineno})"
