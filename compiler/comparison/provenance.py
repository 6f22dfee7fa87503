"""Where a result was measured, for whoever wants to repeat it."""

import os
import platform
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

from qbfc.backends.solvers.catalogue import find_preprocessor
from qbfc.backends.solvers.solver import package_version
from qbfc.pipeline.solver_choice import BDD_SOLVER, pick_solver

_LIBRARIES = ("numpy", "python-sat", "oxidd", "pyqbf")


@cache
def machine() -> str:
    """Describe the hardware and system. The host's name is left out, as results get published."""
    import psutil

    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        # On Linux, `platform` knows only the architecture.
        match = re.search(r"model name\s*: (?P<model>.*)", Path("/proc/cpuinfo").read_text())
        if match:
            processor = match["model"]
    gigabytes = psutil.virtual_memory().total / 2**30
    return f"{processor}, {os.cpu_count()} cores, {gigabytes:.0f} GB, {platform.system()}"


@cache
def versions() -> str:
    """List the versions of Python and of the installed libraries that affect the times."""
    releases = [f"Python {platform.python_version()}", *map(package_version, _LIBRARIES)]
    return ", ".join(filter(None, releases))


def tool_versions(solver: str, preprocessor: str) -> dict[str, str]:
    """The fields of a record that give the versions of its solver and its preprocessor."""
    if solver == BDD_SOLVER:
        return {"solver_version": package_version("oxidd")}
    return {
        "solver_version": pick_solver(solver).version() if solver else "",
        "preprocessor_version": find_preprocessor(preprocessor).version() if preprocessor else "",
    }
