"""Open a file of any kind: unpack it, tell its format, and turn a library's failure into one line."""

import bz2
import gzip
import importlib
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import IO, Any, Literal, NamedTuple, TypeAlias

from surrogates.compute.arguments import listed
from surrogates.files.limits import MOST_BINARY_BYTES, MOST_BYTES, Refused, check_bytes, check_file, read_bytes

Kind: TypeAlias = Literal["text", "workbook", "parquet", "numpy", "netcdf", "hdf5", "mat", "mat-hdf5"]

_PACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_ZIP = b"PK\3\4"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_HEAD = 4104  # HDF5's signature may follow a block of the user's, of 512 to 4,096 bytes
_CHUNK = 2**20  # bytes read at a time


class Opened(NamedTuple):
    """`name` is that of the content: runs.csv for runs.csv.gz."""

    stream: IO[bytes]
    kind: Kind
    name: str


def library(name: str, purpose: object, extra: str = "files") -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise Refused(f"{purpose} needs {name.partition('.')[0]}: pip install 'sobolith[{extra}]'.") from None


@contextmanager
def reading(path: Path, format_name: str) -> Iterator[None]:
    """Libraries raise nearly any exception on a damaged file, so all of them are caught."""
    try:
        yield
    except Refused:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:160] or "it is damaged or cut short"
        raise ValueError(f"{path} cannot be opened as {format_name} ({cause.rstrip('.')}). Write it again.") from None


@contextmanager
def opened(path: Path) -> Iterator[Opened]:
    """The kind of file is told from its first bytes, since extensions mislead."""
    check_file(path)
    with _rewindable(path) as file:
        head = file.read(_HEAD)
        file.seek(0)
        packer = next((packer for magic, packer in _PACKERS.items() if head.startswith(magic)), None)
        member = _lone_member(file, path) if head.startswith(_ZIP) else None
        if packer is not None:
            yield _unpacked(path, partial(packer, file), path.stem)
        elif member is not None:
            yield _unpacked(path, partial(zipfile.ZipFile(file).open, member), PurePosixPath(member).name)
        else:
            yield Opened(file, _kind(file, path), path.name)


def _rewindable(path: Path) -> IO[bytes]:
    """A pipe cannot be read twice, so its content is kept."""
    if path.is_file():
        return path.open("rb")
    return io.BytesIO(read_bytes(path))


def _unpacked(path: Path, unpack: Callable[[], IO[bytes]], name: str) -> Opened:
    """Unpacked once only to count, since the size that an archive declares may be false."""
    with reading(path, "a compressed file"):
        stream = unpack()
        head = stream.read(_HEAD)
        most = MOST_BYTES if _kind_by_head(head, path) == "text" else MOST_BINARY_BYTES
        size = len(head)
        for chunk in iter(lambda: stream.read(_CHUNK), b""):
            size += len(chunk)
            check_bytes(path, size, most)
        stream.seek(0)
        content = io.BytesIO(stream.read())
    if head[257:262] == b"ustar":
        raise ValueError(f"{path} is a tar archive. Unpack it, and name the table in it.")
    return Opened(content, _kind(content, path), name)


def _lone_member(file: IO[bytes], path: Path) -> str | None:
    """The one file in a zip. None for a workbook or a NumPy archive, which are zips too."""
    names = _members(file, path)
    if _is_workbook(names) or all(name.endswith(".npy") for name in names):
        return None
    if len(names) > 1:
        raise ValueError(f"{path} holds {len(names):,} files ({listed(names, 4)}). Unpack it, and name the table.")
    return names[0]


def _members(file: IO[bytes], path: Path) -> list[str]:
    """Less the folders, and the hidden files that macOS adds."""
    with reading(path, "a workbook or a zip file"):
        names = zipfile.ZipFile(file).namelist()
    file.seek(0)
    return [name for name in names if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")]


def _is_workbook(names: list[str]) -> bool:
    return any(name.startswith("xl/") or name in ("[Content_Types].xml", "content.xml") for name in names)


def _kind(file: IO[bytes], path: Path) -> Kind:
    head = file.read(_HEAD)
    file.seek(0)
    if head.startswith(_ZIP) and not _is_workbook(_members(file, path)):
        return "numpy"
    return _kind_by_head(head, path)


def _kind_by_head(head: bytes, path: Path) -> Kind:
    if any(head[offset:].startswith(_HDF5) for offset in (0, 512, 1024, 2048, 4096)):
        return "mat-hdf5" if head.startswith(b"MATLAB") else "hdf5"
    if head[124:128] in (b"\0\1IM", b"\1\0MI") or (path.suffix.lower() == ".mat" and b"\0" in head[:4]):
        return "mat"
    if head.startswith((b"CDF\1", b"CDF\2", b"CDF\5")):
        return "netcdf"
    if head.startswith(b"PAR1") and (b"\0" in head or path.suffix == ".parquet"):  # a text may start with PAR1 too
        return "parquet"
    if head.startswith(b"\x93NUMPY"):
        return "numpy"
    return "workbook" if head.startswith((_ZIP, b"\xd0\xcf\x11\xe0")) else "text"
