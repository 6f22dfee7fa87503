"""The passes, encodings, back ends and solvers that can be named: ours, and those of plug-ins.

A plug-in is a module. Its concrete `Pass` classes and its `Encoding`, `Backend` and `Solver`
objects are registered under their names. The built-in modules are read in just the same way.
"""

import dataclasses
import importlib
import inspect
import os
import pickle
import pkgutil
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from itertools import combinations
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Any, Generic, NamedTuple, TypeVar, cast

from qbfc.backends.backend import Backend
from qbfc.backends.solvers.solver import Solver
from qbfc.encodings.encoding import Encoding
from qbfc.ir.diagnostics import (
    FilePath,
    LimitError,
    QbfcError,
    SolverError,
    UsageError,
    VerificationError,
    require_known,
)
from qbfc.passes.base import Assumes, Keeps, Pass

ENTRY_POINT_GROUP = "qbfc.plugins"
_GIVEN = "given to `compare`"

Entry = TypeVar("Entry")


class Catalogue(Generic[Entry]):
    """The entries of one kind, by name. The built-in ones are imported on first use."""

    def __init__(self, kind: str, accepts: Callable[[Any], bool], *homes: str) -> None:
        """`homes` are the modules or packages that define the built-in entries."""
        self._kind = kind
        self._homes = homes
        self._accepts = accepts
        self._entries: dict[str, Entry] = {}
        self._origins: dict[str, str] = {}
        """For each entry of a plug-in, how messages refer to that plug-in."""

    def all(self) -> Mapping[str, Entry]:
        """Every entry, those of installed plug-ins included, in the order of their names."""
        self._load_built_ins()
        _load_installed_plugins()
        return dict(sorted(self._entries.items()))

    def loaded(self) -> Mapping[str, Entry]:
        """The entries that are known without looking for installed plug-ins."""
        self._load_built_ins()
        return self._entries

    def get(self, name: str) -> Entry:
        if not self._entries:
            # Most built-in entries have a module of their own name, and a run needs only a few.
            for module in _modules_named(name, self._homes):
                for entry in vars(module).values():
                    if getattr(entry, "name", None) == name and self._accepts(entry):
                        return cast("Entry", entry)
        # Looking for entry points takes longer than solving a small task.
        if name not in self.loaded():
            require_known(self._kind, name, self.all())
        return self._entries[name]

    def blame(self, name: str) -> str:
        """How an error should refer to an entry."""
        if name in self._origins:
            return f"{self._kind} '{name}' of the plug-in {self._origins[name]}"
        return f"{self._kind} '{name}'"

    def plugins_of(self, names: Iterable[str]) -> list[str]:
        """Name the plug-ins that define these entries. A file goes without its folder."""
        origins = [self._origins[name] for name in names if name in self._origins]
        return [os.path.basename(origin.replace("'", "")) for origin in origins]

    @property
    def has_plugins(self) -> bool:
        return bool(self._origins)

    def is_plugin(self, name: str) -> bool:
        return name in self._origins

    @contextmanager
    def running(self, name: str) -> Iterator[None]:
        """A context in which whatever goes wrong is reported under the entry's name."""
        try:
            yield
        except (LimitError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            if isinstance(error, UsageError) and name in self.loaded() and not self.is_plugin(name):
                # One of our own entries has refused the request, which is no failure.
                raise
            # A caller who passes an object of its own can catch what that raises by its class.
            kept = (SolverError, VerificationError, *([] if self.is_plugin(name) else [UsageError]))
            kind = next((kind for kind in kept if isinstance(error, kind)), QbfcError)
            raise kind(f"the {self.blame(name)} failed: {describe(error)}") from error

    def scan(self, module: ModuleType, origin: str) -> int:
        """Register what a plug-in's module offers, and count it."""
        found = list(self.offered(module))
        if found:
            self._load_built_ins()
        for entry in found:
            known = self._entries.get(entry.name)
            is_reloaded = self._origins.get(entry.name) == origin
            if known is None or is_reloaded:
                self._entries[entry.name] = entry
                self._origins[entry.name] = origin
            elif known is not entry:
                # An entry that the plug-in has merely imported is no clash.
                raise UsageError(f"the {self.blame(entry.name)} exists already")
        return len(found)

    def forget(self, origin: str) -> None:
        """Remove what came from this plug-in."""
        for name in [name for name, own in self._origins.items() if own == origin]:
            del self._entries[name], self._origins[name]

    def offered(self, module: ModuleType) -> Iterator[Any]:
        """The module's global values that are entries of this kind."""
        return filter(self._accepts, vars(module).values())

    def _load_built_ins(self) -> None:
        if self._entries:
            return
        found: dict[str, Entry] = {}
        for home in self._homes:
            for module in _modules_in(home):
                found |= {entry.name: entry for entry in self.offered(module)}
        # They are entered all at once, since another thread may be asking too.
        self._entries |= found


def _modules_in(name: str) -> Iterator[ModuleType]:
    """Import a module, and if it is a package, the modules right inside it."""
    yield importlib.import_module(name)
    for inside in _names_in(name):
        yield importlib.import_module(f"{name}.{inside}")


def _modules_named(entry_name: str, packages: Iterable[str]) -> Iterator[ModuleType]:
    """Import those modules of the packages that are named after the entry."""
    module_name = entry_name.replace("-", "_")
    for package in packages:
        if module_name in _names_in(package):
            yield importlib.import_module(f"{package}.{module_name}")


@cache
def _names_in(package: str) -> list[str]:
    folders = getattr(importlib.import_module(package), "__path__", ())
    return [inside.name for inside in pkgutil.iter_modules(folders)]


def _is_pass(value: Any) -> bool:
    """Whether the value is a concrete pass class. One that is half made is an error."""
    if not (isinstance(value, type) and issubclass(value, Pass)):
        return False
    if inspect.isabstract(value):
        if hasattr(value, "name"):
            raise UsageError(f"the pass {value.__name__} needs a method `run`")
        return False
    has_name = isinstance(getattr(value, "name", None), str)
    has_keeps = isinstance(getattr(value, "keeps", None), Keeps)
    if not (has_name and has_keeps and hasattr(value, "ir") and dataclasses.is_dataclass(value)):
        raise UsageError(f"the pass {value.__name__} must be a dataclass with a `name` and `keeps`")
    if not isinstance(value.assumes, Assumes):
        raise UsageError(f"`assumes` of {value.__name__} must be made of qbfc.Assumes")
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
        """Run the text as a module, and register what it defines."""
        file = Path(self.path)
        name = f"qbfc_plugin_{file.stem}"
        with _reporting(f"'{file}'"):
            module = ModuleType(name)
            sys.modules[name] = module
            module.__file__ = os.path.abspath(file)
            exec(compile(self.code, module.__file__, "exec"), vars(module))
            _register(module, f"'{file}'")
        _loaded[self.path] = self


_loaded: dict[str, "Plugin | GivenObjects"] = {}


def load_plugin(path: FilePath) -> None:
    """Run a Python file, and register its passes, encodings, back ends and solvers."""
    file = Path(path)
    with _reporting(f"'{file}'"):
        if file.suffix != ".py":
            raise UsageError("it is not a .py file")
        code = file.read_bytes()
    Plugin(os.fspath(path), code).load()


class GivenObjects(NamedTuple):
    """Encodings and pass classes that a caller has given, as a plug-in for other processes."""

    code: bytes
    """Their pickled list."""

    def load(self) -> None:
        _register_objects(pickle.loads(self.code))
        _loaded[_GIVEN] = self


@contextmanager
def registering(objects: Iterable[Encoding | type[Pass[Any]]]) -> Iterator[list[GivenObjects]]:
    """Let the objects be named while the block lasts. Gives the plug-in of those that were new."""
    known = [*ENCODINGS.all().values(), *PASSES.all().values()]
    new = [each for each in objects if each not in known]
    if not new:
        yield []
        return
    for first, second in combinations(new, 2):
        if first.name == second.name and first != second:
            raise UsageError(f"two different objects have the name '{first.name}'")
    # Unlike pickle, it can send lambdas, and what a notebook defines.
    import cloudpickle

    try:
        _register_objects(new)
        yield [GivenObjects(cloudpickle.dumps(new))]
    finally:
        for catalogue in CATALOGUES:
            catalogue.forget(_GIVEN)


def _register_objects(objects: Sequence[Any]) -> None:
    module = ModuleType("given")
    vars(module).update({f"object{number}": each for number, each in enumerate(objects)})
    _register(module, _GIVEN)


def loaded_plugins() -> tuple[Plugin | GivenObjects, ...]:
    """The plug-ins that this process has loaded."""
    return tuple(_loaded.values())


def has_plugins() -> bool:
    """Tell whether any plug-in has been loaded into this process."""
    return any(catalogue.has_plugins for catalogue in CATALOGUES)


def plugin_loader() -> Callable[[], None]:
    """A function that loads, in a new process, the plug-ins which this one has loaded."""
    return partial(_load_all, loaded_plugins())


def _load_all(plugins: Iterable[Plugin | GivenObjects]) -> None:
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
    counts = [catalogue.scan(module, origin) for catalogue in CATALOGUES]
    if not any(counts):
        raise UsageError("it defines no pass, encoding, back end or solver")
    for solver in SOLVERS.offered(module):
        require_known("format", solver.format, BACKENDS.loaded())


@contextmanager
def _reporting(origin: str, advice: str = "") -> Iterator[None]:
    """A context in which any failure is reported as one of loading the plug-in."""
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
