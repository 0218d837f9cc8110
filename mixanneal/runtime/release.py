"""The version and build of this mixanneal. A chain's state can only be read by the build that made it."""

import hashlib
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from mixanneal import kernel


@cache
def release() -> str:
    from importlib.metadata import version

    return version("mixanneal")


@cache
def build() -> str:
    """A digest of the release and its compiled kernel."""
    digest = hashlib.sha256(release().encode())
    for folder in kernel.__path__:
        for module in sorted(Path(folder).rglob(f"*{EXTENSION_SUFFIXES[0]}")):
            digest.update(module.read_bytes())
    return digest.hexdigest()
