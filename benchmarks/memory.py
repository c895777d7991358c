import re
import resource
from pathlib import Path


def peak_megabytes(pid: int | None = None) -> int:
    """Of this process, or on Linux of any. There `ru_maxrss` won't do: it starts at the parent's peak."""
    status = Path(f"/proc/{pid or 'self'}/status")
    if pid or status.exists():
        [kibibytes] = re.findall(r"VmHWM:\s*(\d+) kB", status.read_text())
        return round(int(kibibytes) * 1024 / 1e6)
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)  # in bytes on macOS
