"""Load from wrk, which takes little of the machine for itself."""

import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


class Request(NamedTuple):
    method: str
    path: str
    token: str = ""
    body: str = ""
    etag: str = ""


@dataclass(frozen=True)
class Load:
    requests: int
    per_second: float
    p99_ms: float
    errors: int


def apply(url: str, requests: Iterable[Request], *, connections: int, seconds: int) -> Load:
    with tempfile.NamedTemporaryFile("w") as listing:
        listing.writelines("\t".join(request) + "\n" for request in requests)
        listing.flush()
        options = ["--threads=1", f"--connections={connections}", f"--duration={seconds}", "--timeout=30"]
        script = Path(__file__).with_name("requests.lua")
        output = subprocess.check_output(["wrk", *options, f"--script={script}", url, "--", listing.name], text=True)
    count, microseconds, p99, errors = map(int, output.splitlines()[-1].split())
    return Load(count, count / microseconds * 1e6, p99 / 1000, errors)
