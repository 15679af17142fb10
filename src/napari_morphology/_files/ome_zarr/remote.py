"""An OME-Zarr at an http or https address, which is only ever read."""

import re
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import unquote, urlsplit

from ..._core.errors import missing_library
from ..atomic import expand_home

# Object stores answer with 403 for a file that they do not have.
_NOT_THERE = (403, 404)


def location_of(path: Any) -> Path:
    """Return a path, or for the text of an address an `Address`, which the readers treat alike."""
    if isinstance(path, str) and re.match("https?://", path, re.IGNORECASE):
        if find_spec("aiohttp") is None:
            raise missing_library("aiohttp", "Reading from an address")
        path = Address(path.rstrip("/"))
    return path if isinstance(path, Address) else expand_home(path)  # type: ignore[return-value]


@dataclass(frozen=True)
class Address:
    """An http or https address, with those methods of `Path` that reading a store needs."""

    url: str

    def __str__(self) -> str:
        return self.url

    def __truediv__(self, name: str) -> "Address":
        return Address(f"{self.url}/{name}")

    def __getattr__(self, name: str) -> Any:
        if name not in ("name", "stem", "suffix"):
            raise AttributeError(name)
        return getattr(PurePosixPath(unquote(urlsplit(self.url).path)), name)

    def absolute(self) -> "Address":
        return self

    expanduser = absolute

    def read_bytes(self) -> bytes:
        import aiohttp  # Slow to import.
        import fsspec

        try:
            return bytes(fsspec.filesystem("http").cat_file(self.url))
        except aiohttp.ClientError as error:
            if getattr(error, "status", None) in _NOT_THERE:
                raise FileNotFoundError(self.url) from error
            # An OSError would pass for a missing file.
            raise RuntimeError(f"the server does not answer ({error})") from error

    def exists(self) -> bool:
        try:
            self.read_bytes()
        except FileNotFoundError:
            return False
        return True

    def is_dir(self) -> bool:
        return any((self / name).exists() for name in ("zarr.json", ".zattrs", ".zgroup"))
