"""The child process of `files.profile_in`: pickled arguments in, the pickled outcome out."""

import os
import pickle
import sys

from app.geo import GeoError, Visits, visits_in_file


def main() -> None:
    os.nice(10)
    descriptor, regions, time_zone = pickle.load(sys.stdin.buffer)
    outcome: Visits | GeoError
    with os.fdopen(descriptor, "rb") as file:
        try:
            outcome = visits_in_file(file, regions, time_zone)
        except GeoError as error:
            outcome = error
    pickle.dump(outcome, sys.stdout.buffer)


if __name__ == "__main__":
    main()
