"""Writing files so that a failure leaves what was there."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path


def check_writable(path: Path) -> None:
    """Raise now what writing would raise after the work."""
    with _blamed_on(path):
        target = _target(path)
        if target.is_dir():
            raise OSError(errno.EISDIR, "This is a folder, not a file")
        if not target.parent.is_dir():
            raise OSError(errno.ENOENT, "Its folder does not exist")
        if target.exists() and not target.is_file():
            raise OSError(errno.EINVAL, "This is not an ordinary file")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "The file is read-only")
        draft = _draft(target)
        draft.touch(exist_ok=False)
        draft.unlink()


def write_files(contents: Mapping[Path, bytes]) -> None:
    """No file is replaced before all of them are on the disk, each beside its target."""
    drafts = {path: _draft(_target(path)) for path in contents}
    try:
        for path, draft in drafts.items():
            with _blamed_on(path), draft.open("xb") as file:
                if path.exists():
                    shutil.copymode(path, draft)  # before the content, which may be private
                file.write(contents[path])
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            with _blamed_on(path):
                draft.replace(_target(path))
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _target(path: Path) -> Path:
    """A symbolic link stays one, and the file behind it is replaced."""
    return Path(os.path.realpath(path))


def _draft(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(8)}.part")


@contextmanager
def _blamed_on(path: Path) -> Iterator[None]:
    """An error names the user's file, not the draft."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
