"""How many threads can run at once."""

import os


def cores() -> int:
    """Return the number of cores that are open to this process."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
