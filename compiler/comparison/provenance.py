"""Where a result was measured, for whoever wants to repeat it."""

import os
import platform
import re
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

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
    releases = [f"Python {platform.python_version()}"]
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            releases.append(f"{name} {metadata.version(name)}")
    return ", ".join(releases)
