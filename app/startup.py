"""Nearly all that a process allocates while it imports is there to stay, so looking for garbage in it is wasted.

That search would be a third of the time that a command takes to start and to end.
"""

import atexit
import gc

_USUAL_THRESHOLDS = gc.get_threshold()


def begin() -> None:
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def finish() -> None:
    """For a process that goes on running, once it has loaded."""
    gc.freeze()  # or each full collection stops all threads for a tenth of a second, to walk through modules
    gc.set_threshold(*_USUAL_THRESHOLDS)
