"""The files inside gzip, zip and tar archives, as streams. Nothing is written to disk."""

import gzip
import io
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any, Literal

from app.geo import limits
from app.geo.errors import GeoError, TooLarge, WrongFile, check_limit, check_size, printable

HEAD_BYTES = 1 << 16

Member = tuple[str, io.BufferedReader]
_Source = IO[bytes] | io.BufferedIOBase

_DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, tarfile.TarError)
_INDEX_TOO_LARGE = f"The archive's list of files is over the limit of {limits.MAX_ENTRY_BYTES // limits.MB} MB."


def unpacked(file: IO[bytes]) -> Iterator[Member]:
    """The name and content of each file in an archive, or else of `file` itself, whose name is "".

    A stream is good until the next is asked for, and its first `peek` gives `HEAD_BYTES` if it has that many.
    """
    if not file.seekable():
        raise GeoError("This is a pipe. Save its content to a file first.")
    size = file.seek(0, io.SEEK_END)
    check_size(size, limits.MAX_FILE_BYTES, "The file")

    def members() -> Iterator[Member]:
        file.seek(0)
        return _Unpacker(size).members("", _buffered(file, _Allowance(limits.MAX_UNPACKED_BYTES)), depth=0)

    # Unpacking is far quicker than parsing, so a dry run finds damage or an excess in seconds rather than minutes.
    file.seek(0)
    if _archive_kind(file.read(tarfile.BLOCKSIZE)):
        for _, stream in members():
            while stream.read(limits.MB):
                pass
    return members()


def _archive_kind(head: bytes) -> Literal["gzip", "zip", "tar"] | None:
    if head.startswith(b"\x1f\x8b"):
        return "gzip"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    return "tar" if head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257] else None


@dataclass
class _Allowance:
    left: float
    refusal: str = "The archive is read over and over: its entries overlap."

    def require(self, amount: int) -> None:
        if amount > self.left:
            raise TooLarge(self.refusal)


class _Metered(io.RawIOBase):
    """Charges what is read to an allowance. Closing it leaves the source open."""

    def __init__(self, source: _Source, allowance: _Allowance) -> None:
        self._source, self._allowance = source, allowance

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._source.seek(offset, whence)

    def tell(self) -> int:
        return self._source.tell()

    def readinto(self, buffer: Any) -> int:
        with _reporting(*_DAMAGE):
            data = self._source.read(int(min(len(buffer), self._allowance.left + 1)))
        self._allowance.require(len(data))
        self._allowance.left -= len(data)
        buffer[: len(data)] = data
        return len(data)


class _Unpacker:
    def __init__(self, packed_size: int) -> None:
        most = max(packed_size * limits.MAX_UNPACKED_RATIO, limits.ALWAYS_UNPACKED_BYTES)
        self._bytes = _Allowance(
            min(most, limits.MAX_UNPACKED_BYTES),
            f"The archive unpacks to more than the limit, which is {limits.MAX_UNPACKED_RATIO} times its own size "
            f"and at most {limits.MAX_UNPACKED_BYTES // limits.MB:,} MB.",
        )
        self._files = 0

    def members(self, name: str, stream: io.BufferedReader, depth: int) -> Iterator[Member]:
        match _archive_kind(stream.peek()):
            case "gzip":
                inner = iter([(name, _buffered(gzip.GzipFile(fileobj=stream, mode="rb"), self._bytes))])
            case "zip":
                inner = self._zip(_in_memory(stream) if depth else stream, outermost=not depth)
            case "tar":
                inner = self._tar(stream)
            case None:
                yield name, stream
                return
        check_limit(depth + 1, limits.MAX_ARCHIVE_NESTING, "archives inside one another")
        for inner_name, content in inner:
            yield from self.members(printable(inner_name.rpartition("/")[2]), content, depth + 1)

    def _zip(self, stream: _Source, outermost: bool) -> Iterator[Member]:
        # zipfile loads the whole list of files before it can be counted.
        index = _Allowance(limits.MAX_ENTRY_BYTES, _INDEX_TOO_LARGE)
        with _reporting(*_DAMAGE, NotImplementedError, UnicodeError, OSError):
            archive = zipfile.ZipFile(_Metered(stream, index))
        index.left = limits.MAX_UNPACKED_BYTES
        entries = archive.infolist()
        self._count(len(entries))
        self._bytes.require(sum(entry.file_size for entry in entries))
        if outermost and {"xl/workbook.xml", "META-INF/manifest.xml"} & set(archive.namelist()):
            raise WrongFile("This is a spreadsheet's own file. Save the sheet as CSV.")
        for entry in entries:
            if entry.flag_bits & 1:
                raise GeoError("The zip has a password. Unpack it, and use the file inside.")
            # Python unpacks the other methods without a bound on memory, or not at all.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise GeoError("The zip uses a compression other than Deflate. Unpack it, and use the file inside.")
            with _reporting(*_DAMAGE, NotImplementedError, OverflowError, ValueError, OSError):
                content = archive.open(entry)
            yield entry.filename, _buffered(content, self._bytes)

    def _tar(self, stream: _Source) -> Iterator[Member]:
        # tarfile loads a header whole, however long it claims to be.
        ahead = _Allowance(limits.MAX_ENTRY_BYTES, _INDEX_TOO_LARGE)
        with _reporting(*_DAMAGE, RecursionError), tarfile.open(fileobj=_Metered(stream, ahead), mode="r|") as archive:
            for entry in archive:
                self._count(1)
                if entry.isfile() and not entry.issparse() and (content := archive.extractfile(entry)):
                    ahead.left += entry.size + 4 * tarfile.BLOCKSIZE
                    yield entry.name, _buffered(content, _Allowance(entry.size))

    def _count(self, files: int) -> None:
        self._files += files
        check_limit(self._files, limits.MAX_ARCHIVE_FILES, "files in the archive")


def _buffered(source: _Source, allowance: _Allowance) -> io.BufferedReader:
    return io.BufferedReader(_Metered(source, allowance), HEAD_BYTES)


def _in_memory(stream: _Source) -> io.BytesIO:
    content = stream.read(limits.MAX_DOCUMENT_BYTES + 1)
    check_size(len(content), limits.MAX_DOCUMENT_BYTES, "A zip inside another archive")
    return io.BytesIO(content)


@contextmanager
def _reporting(*damage: type[Exception]) -> Iterator[None]:
    try:
        yield
    except GeoError:
        raise
    except damage:
        raise GeoError("The archive is damaged or cut short. Download or pack it again.") from None
