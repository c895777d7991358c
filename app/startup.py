"""Nearly all that a process allocates while it imports is there to stay, so looking for garbage in it is wasted.

That search would be a third of the time that a command takes to start and to end.
"""

import atexit
import gc

# With Python's 700, the objects of a few requests that are under way are enough to start a search.
_OBJECTS_BETWEEN_SEARCHES = 10_000


def begin() -> None:
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def finish() -> None:
    """For a process that goes on running, once it has loaded."""
    gc.freeze()  # or each full collection stops all threads for a tenth of a second, to walk through modules
    gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES)
