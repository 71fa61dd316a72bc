"""What the stored formats share: atomic writing, and versions."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A new file that takes the place of ``path`` when the block ends without an error."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {target.parent}")
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def check_version(name: str, what: str, version: object, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"{name} is damaged: its version is {version!r}")
    if version > newest:
        raise ValueError(
            f"{name} is a newer {what}, of version {version}, and this lrcore reads up to "
            f"version {newest}; upgrade lrcore"
        )
