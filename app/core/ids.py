"""Ids are 96 random bits. The prefix helps people, and stops a spreadsheet from reading one as a number."""

import secrets
from collections.abc import Iterator

_BYTES = 12


def new_id(kind: str) -> str:
    return f"{kind}_{secrets.token_hex(_BYTES)}"


def new_ids(kind: str) -> Iterator[str]:
    """Without a system call for each."""
    while True:
        for digits in secrets.token_bytes(1000 * _BYTES).hex(" ", _BYTES).split():
            yield f"{kind}_{digits}"
