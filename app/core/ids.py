"""Ids are 96 random bits. The prefix helps people, and stops a spreadsheet from reading one as a number."""

import secrets
from collections.abc import Iterator

_BYTES = 12
_SHARED_BYTES = 3


def new_id(kind: str) -> str:
    return f"{kind}_{secrets.token_hex(_BYTES)}"


def new_ids(kind: str) -> Iterator[str]:
    """Without a system call for each."""
    return _starting_with(f"{kind}_", _BYTES)


def neighbouring_ids(kind: str) -> Iterator[str]:
    """They start alike, so they go into few pages of an index. That shows that they were made together."""
    return _starting_with(f"{kind}_{secrets.token_hex(_SHARED_BYTES)}", _BYTES - _SHARED_BYTES)


def _starting_with(start: str, random_bytes: int) -> Iterator[str]:
    while True:
        for digits in secrets.token_bytes(1000 * random_bytes).hex(" ", random_bytes).split():
            yield start + digits
