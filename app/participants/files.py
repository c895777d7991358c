"""A location file to a profile, in a process of its own so that a large one holds up no other request."""

import os
import pickle
import subprocess
import sys
from typing import BinaryIO

from app.core.errors import Code, Refusal, invalid
from app.geo import GeoError, Regions, TooLarge, Visits
from app.participants import profiles
from app.participants.schemas import BuiltProfile

AT_ONCE = os.cpu_count() or 1


def profile_in(file: BinaryIO, regions: Regions, time_zone: str) -> BuiltProfile:
    """`file` is an unlinked temporary file, which the child reads through its descriptor."""
    file.flush()
    descriptor = file.fileno()
    os.lseek(descriptor, 0, os.SEEK_SET)
    child = subprocess.run(
        [sys.executable, "-P", "-m", "app.participants.file_reader"],
        input=pickle.dumps((descriptor, regions, time_zone)),
        pass_fds=[descriptor],
        capture_output=True,  # a traceback could quote the file
        check=True,
    )
    outcome: Visits | GeoError = pickle.loads(child.stdout)
    if isinstance(outcome, TooLarge):
        raise Refusal(Code.TOO_LARGE, str(outcome), fields={"file": str(outcome)})
    if isinstance(outcome, GeoError):
        raise invalid("file", str(outcome))
    return profiles.from_visits("file", outcome)
