"""Save and load surrogates: a zip file of one JSON document and plain NumPy arrays, never a pickle."""

import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.storage.document import from_document, to_document

FORMAT = "sobolith surrogate"
VERSION = 1
_DOCUMENT = "surrogate.json"


def save(surrogate: Any, path: str | os.PathLike[str]) -> None:
    """Write a fitted surrogate to exactly `path`. An older file there is replaced only once the new one is whole.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from surrogates import PolynomialChaos, load, save
    >>> chaos = PolynomialChaos().fit([[0.0], [1.0], [2.0], [3.0]], [1.0, 3.0, 5.0, 7.0])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(chaos, pathlib.Path(folder, "chaos.zip"))
    ...     load(pathlib.Path(folder, "chaos.zip")).predict([[1.5]]).round(6)
    array([4.])
    """
    if not hasattr(surrogate, "to_state"):
        hint = " Give its .surrogate." if hasattr(surrogate, "surrogate") else ""
        raise TypeError(f"save takes a fitted surrogate of ours and a path, not {type(surrogate).__name__}.{hint}")
    arrays: list[Array] = []
    document = {"format": FORMAT, "version": VERSION, "surrogate": to_document(surrogate, arrays)}
    path = Path(path)
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: the folder {path.parent} does not exist.")
    draft = path.with_name(f".{uuid4().hex}.part")
    try:
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(_DOCUMENT, json.dumps(document))
            for number, array in enumerate(arrays):
                with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def load(path: str | os.PathLike[str]) -> Any:
    """Read a surrogate that `save` wrote, in this release or an earlier one. No code in the file is ever run.

    Examples
    --------
    >>> from surrogates import load
    >>> load("missing.zip")
    Traceback (most recent call last):
    FileNotFoundError: ...
    """
    try:
        with zipfile.ZipFile(path) as archive:
            document = json.loads(archive.read(_DOCUMENT))

            def read_array(number: int) -> Array:
                with archive.open(f"{number}.npy") as member:
                    return np.lib.format.read_array(member, allow_pickle=False)

            if document["format"] == FORMAT and document["version"] <= VERSION:
                return from_document(document["surrogate"], read_array)
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{path} is not a saved surrogate, or is damaged ({error}). Save it again.") from error
    raise ValueError(
        f"{path} has format {document['format']!r}, version {document['version']}; this release reads up to version "
        f"{VERSION}. Upgrade sobolith."
    )
