import hashlib
from functools import cache
from pathlib import Path


@cache
def edition() -> str:
    """The same on every machine that runs this code with these translations, and different after any upgrade."""
    digest = hashlib.blake2b(digest_size=16)
    for file in sorted(Path(__file__).parents[1].rglob("*.p[yo]")):
        digest.update(file.read_bytes())
    return digest.hexdigest()
