"""Caps that the system puts on a process's memory, as with `ulimit -v` and `ulimit -d`."""

import sys


def memory_cap() -> int | None:
    """Return the lower of the caps on address space and on data, in bytes, or None without any."""
    if sys.platform == "win32":
        return None
    import resource

    caps = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min((cap for cap in caps if cap != resource.RLIM_INFINITY), default=None)
