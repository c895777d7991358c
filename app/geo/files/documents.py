"""The text in a file, whatever it is packed in and however it is encoded."""

import io
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, TextIO

from app.geo.errors import GeoError, WrongFile, check_size
from app.geo.files.unpacking import unpacked
from app.geo.limits import MAX_ENTRY_BYTES

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1b]")


@dataclass(frozen=True)
class Document:
    """A byte that is not UTF-8 becomes a lone surrogate: most are in names and notes that nobody reads."""

    name: str
    """Its name in an archive, or ""."""
    head: str
    """The start of `text`, to tell the format by."""
    text: TextIO

    def lines(self) -> Iterator[str]:
        while line := self.text.readline(MAX_ENTRY_BYTES + 1):
            check_size(len(line), MAX_ENTRY_BYTES, "A line")
            yield line

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except GeoError as error:
            if not self.name:
                raise
            raise type(error)(f"{self.name}: {error}") from None


def documents(file: IO[bytes], wanted: str, encoding: str | None = None) -> Iterator[Document]:
    """Every text file in an archive, or the file itself. If there is none, the error ends with `wanted`."""
    found, empty = False, True
    for name, stream in unpacked(file):
        start = stream.peek()
        codec = encoding or json.detect_encoding(start)
        errors = "surrogateescape" if codec.startswith("utf-8") else "replace"
        head = io.TextIOWrapper(io.BytesIO(start), codec, errors).read()
        empty = empty and not head.strip()
        if head.strip() and not _is_binary(head):
            found = True
            yield Document(name, head, io.TextIOWrapper(stream, codec, errors))
    if not found:
        raise WrongFile(
            f"{'The file is empty' if empty else 'This is not a text file, nor a zip or gzip of one'}. {wanted}"
        )


def _is_binary(head: str) -> bool:
    """One stray control character, such as a NUL in a note, doesn't make it so."""
    start = head[:1000]
    return len(_CONTROL.findall(start)) > len(start) / 25


@contextmanager
def only_document(file: IO[bytes], wanted: str, encoding: str | None = None) -> Iterator[Document]:
    found = documents(file, wanted, encoding)
    document = next(found)
    with document.named_in_errors():
        yield document
    if other := next(found, None):
        raise GeoError(f"The archive holds both {document.name} and {other.name}. Unpack it, and use one file.")
