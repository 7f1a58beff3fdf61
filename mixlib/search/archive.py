"""The file of a stored search: an .npz of plain arrays, one of which is a header in JSON.

The header is ``{"format": 1, "inputs": …, "content": …}``. In the content, ``{"array": name}``
points to an array, ``{"family": name, "fields": …}`` is a protocol, and ``{"class": name,
"fields": …}`` is a result. Renaming a result's class or field therefore needs a migration here.
"""

import dataclasses
import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from mixlib.model.family import FAMILIES, Family
from mixlib.search.results import RESULTS, Result
from mixlib.support.atomic import atomic_write

FORMAT = 1

# What NumPy and zipfile raise on bytes that are cut short or changed.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, TypeError)
_DAMAGE += (AttributeError, RuntimeError, OSError, MemoryError)  # type: ignore[assignment]


class DamagedError(ValueError):
    """The file is not a whole stored search."""


class _UnknownError(Exception):
    """The file names a family or a class of result that this process has not met."""


def write(path: Path, inputs: dict[str, Any], content: Any) -> None:
    """Store a result, or a dictionary of arrays, atomically."""
    arrays: dict[str, Any] = {}
    header = {"format": FORMAT, "inputs": inputs, "content": _encode(content, "result", arrays)}
    text = np.frombuffer(json.dumps(header).encode(), np.uint8)
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(path) as temporary:
        # A checkpoint is written every second, and its digits would hardly shrink.
        save = np.savez_compressed if isinstance(content, Result) else np.savez
        save(temporary, header=text, allow_pickle=False, **arrays)


def load_result(path: str | os.PathLike[str]) -> Any:
    """Return the result in one file of a store, whichever release wrote it.

    Examples
    --------
    >>> import tempfile, pathlib, mixlib as mx
    >>> budget = dict(steps=3, energy=0.1, trials=100, n=64)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     search = mx.random_search(mx.Gaussian(), mx.Harper, **budget, store=folder)
    ...     mx.load_result(next(pathlib.Path(folder).glob("*.npz"))) == search
    True
    """
    with Path(path).open("rb") as file:
        try:
            with zipfile.ZipFile(file) as zipped:  # read whole, so that every checksum is tested
                if zipped.testzip():
                    raise zipfile.BadZipFile("a checksum is wrong")
            file.seek(0)
            with np.load(file, allow_pickle=False) as arrays:
                header = json.loads(arrays["header"].tobytes())
                if header["format"] == FORMAT:
                    return _decode(header["content"], arrays)
        except _UnknownError as error:
            raise ValueError(
                f"{path} holds a {error}, which is not defined here; import its module first"
            ) from None
        except _DAMAGE as error:
            raise DamagedError(f"{path} is damaged, or is not a stored search ({error})") from None
    raise ValueError(f"{path} has format {header['format']!r}; this mixlib reads format {FORMAT}")


def _encode(value: Any, name: str, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        arrays[name] = value
        return {"array": name}
    if isinstance(value, tuple):
        return [_encode(item, f"{name}.{i}", arrays) for i, item in enumerate(value)]
    if isinstance(value, Family):
        label, fields = {"family": value.name}, value.entries
    elif dataclasses.is_dataclass(value):
        label = {"class": type(value).__name__}
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        for field in dataclasses.fields(Result) if isinstance(value, Result) else ():
            if field.kw_only and fields[field.name] == field.default:  # as a release wrote it
                del fields[field.name]
    elif isinstance(value, dict):
        label, fields = {}, value
    else:
        return value.item() if isinstance(value, np.generic) else value
    return label | {"fields": {k: _encode(v, f"{name}.{k}", arrays) for k, v in fields.items()}}


def _decode(entry: Any, arrays: Any) -> Any:
    if isinstance(entry, list):
        return tuple(_decode(item, arrays) for item in entry)
    if not isinstance(entry, dict):
        return entry
    if "array" in entry:
        return arrays[entry["array"]]
    fields = {key: _decode(value, arrays) for key, value in entry["fields"].items()}
    kind: type | None
    if "family" in entry:
        name, kind = f"family {entry['family']!r}", FAMILIES.get(entry["family"].lower())
    elif "class" in entry:
        name, kind = f"result {entry['class']!r}", RESULTS.get(entry["class"])
    else:
        return fields
    if kind is None:
        raise _UnknownError(name)
    return kind(**fields)
