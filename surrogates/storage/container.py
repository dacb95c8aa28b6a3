"""A saved file: a zip of one JSON document and plain NumPy arrays. With no pickle, no code in it can run."""

import json
import math
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.schema import Encoder, NewerFormatError, Record, decode

_LARGEST = 8 * 2**30  # bytes, unpacked: several times an analysis of the largest table that can be fitted
_LARGEST_DOCUMENT = 2**28  # parsed JSON takes ten times its size; this leaves room for the names of 10⁷ outputs
# Measured numbers barely compress, so a file that unpacks to so many times its size is not ours: a judgement.
_MOST_COMPRESSION = 200
_SMALL = 2**26  # bytes that are harmless, however well they compress
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError),  # in the zip
    *(LookupError, TypeError, ValueError, AttributeError, ArithmeticError),  # in what it holds
)


class _RefusalError(Exception):
    """The file is whole, but is not to be opened."""


@dataclass(frozen=True)
class Format:
    """What a file holds, such as "surrogate". `migrations` each bring an older version's document to the next."""

    holds: str
    version: int
    schema: Sequence[Record]
    migrations: Mapping[int, Callable[[dict[str, Any]], dict[str, Any]]] = field(default_factory=dict)

    @property
    def member(self) -> str:
        return f"{self.holds}.json"


def write_file(content: Any, path: str | os.PathLike[str], form: Format) -> Path:
    """An older file at `path` is replaced only once the new one is whole and on the disk."""
    encoder = Encoder(form.schema)
    root = encoder.encode(content)
    header = {"format": f"sobolith {form.holds}", "version": form.version}
    text = json.dumps(header | {"content": root, "records": encoder.records}, allow_nan=False)
    path = Path(path).expanduser()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: the folder {path.parent} does not exist.")
    if path.is_dir():
        raise IsADirectoryError(f"Cannot save to {path}, which is a folder. Name a file.")
    if len(text) > _LARGEST_DOCUMENT or sum(array.nbytes for array in encoder.arrays) + len(text) > _LARGEST:
        raise ValueError(f"This {form.holds} is too large to save: over {_LARGEST >> 30} GB. Use fewer outputs.")
    draft = path.with_name(f".{uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                archive.writestr(form.member, text, zipfile.ZIP_DEFLATED)
                for number, array in enumerate(encoder.arrays):
                    with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                        np.lib.format.write_array(member, array, allow_pickle=False)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return path


def read_file(path: str | os.PathLike[str], *forms: Format) -> Any:
    """The content of a file in any of these formats, written by this release or an earlier one."""
    wanted = " or ".join(form.holds for form in forms)
    with Path(path).expanduser().open("rb") as file, _refusals(path, wanted), zipfile.ZipFile(file) as archive:
        _check_size(archive, os.fstat(file.fileno()).st_size)
        form = next((form for form in forms if form.member in archive.namelist()), None)
        if form is None:
            others = [name for name in archive.namelist() if name.endswith(".json")]
            raise ValueError(f"it holds {others[0]}; try sobolith.load" if others else "it has no document")
        document = json.loads(archive.read(form.member))
        if document["format"] != f"sobolith {form.holds}":
            raise ValueError(f"its format is {document['format']!r}")
        version = document["version"]
        if version > form.version:
            raise _RefusalError(f"has version {version}; this release reads up to {form.version}. Upgrade sobolith.")
        while version != form.version:
            document = form.migrations[version](document)
            version += 1
        return decode(document, form.schema, cache(partial(_read_array, archive)))


def is_saved(path: Path) -> bool:
    """Whether a file begins as ours do, whatever its name and even if the rest is damaged."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(64)
    # A zip's first entry has its name from byte 30.
    return start.startswith(b"PK") and start[30:].startswith((b"analysis.json", b"surrogate.json"))


@contextmanager
def _refusals(path: str | os.PathLike[str], wanted: str) -> Iterator[None]:
    try:
        yield
    except _RefusalError as refusal:
        raise ValueError(f"{path} {refusal}") from None
    except NewerFormatError as error:
        raise ValueError(f"Cannot open {path}. {error}") from None
    except _DAMAGE as error:
        raise ValueError(f"{path} is not a saved {wanted}, or is damaged ({error}). Save it again.") from error


def _check_size(archive: zipfile.ZipFile, packed: int) -> None:
    """Before anything is unpacked. A member is never read beyond the size that it declares."""
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    documents = sum(member.file_size for member in members if member.filename.endswith(".json"))
    if unpacked > min(_LARGEST, max(_SMALL, _MOST_COMPRESSION * packed)) or documents > _LARGEST_DOCUMENT:
        raise _RefusalError(
            f"is too large to open: its {packed / 1e6:,.1f} MB would unpack to {unpacked / 1e6:,.0f} MB, "
            "which sobolith never writes. Get the file again from its source."
        )


def _read_array(archive: zipfile.ZipFile, number: int) -> Array:
    info = archive.getinfo(f"{number}.npy")
    with archive.open(info) as member:
        # NumPy allocates what a header claims before it reads the data.
        major, _ = np.lib.format.read_magic(member)
        read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(member)
        if member.tell() + math.prod(shape) * dtype.itemsize != info.file_size:
            raise ValueError(f"array {number} does not have the size that it claims")
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)
