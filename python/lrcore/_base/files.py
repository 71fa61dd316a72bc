"""What the stored formats share: atomic writing, and versions."""

import contextlib
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A new file that takes the place of ``path`` when the block ends without an error.

    It has the old file's permissions before anything is written to it.
    """
    target, old = Path(path).resolve(), _status_of_ordinary(path)
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {target.parent}")
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    mode = 0o666 if old is None else 0o600
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            if old is not None:
                _copy_permissions(target, old, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _status_of_ordinary(path: FilePath) -> os.stat_result | None:
    try:
        status = os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        return None
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(f"path {os.fspath(path)!r} is a folder; name a file in it")
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(
            f"path {os.fspath(path)!r} is a pipe, socket or device, which saving would replace; "
            "name an ordinary file"
        )
    return status


def _copy_permissions(source: Path, old: os.stat_result, draft: Path) -> None:
    """As far as this user and this file system allow. The draft is otherwise private."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(draft, owner, group)
    with contextlib.suppress(OSError):
        shutil.copystat(source, draft)  # With any access list. Writing then renews the time.
        if draft.stat().st_gid != old.st_gid:  # Another group must not gain the old one's rights.
            others = old.st_mode & stat.S_IRWXO
            draft.chmod(stat.S_IMODE(old.st_mode) & (~stat.S_IRWXG | others << 3))


def check_version(name: str, what: str, version: object, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"{name} is damaged: its version is {version!r}")
    if version > newest:
        raise ValueError(
            f"{name} is a newer {what}, of version {version}, and this lrcore reads up to "
            f"version {newest}; upgrade lrcore"
        )
