"""Atomic file writes: a file is written whole or not at all."""

import contextlib
import errno
import os
import secrets
import signal
import stat
import threading
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def _defer_signal(signal_number: int) -> Iterator[None]:
    """Hold a signal back until the block, or the decorated function, ends."""
    # Only the main thread can set a handler, and one set outside Python cannot be restored.
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal_number) is None:
        yield
        return
    received: list[int] = []
    previous_handler = signal.signal(signal_number, lambda *_: received.append(signal_number))
    try:
        yield
    finally:
        signal.signal(signal_number, previous_handler)
        if received:
            signal.raise_signal(signal_number)


def _write_new_file(path: Path, contents: bytes, mode: int | None) -> None:
    """Create a file and flush it to disk, with the permissions `mode` or else the default ones."""
    # While it is written, nobody but its owner has more access than `mode` gives.
    initial_mode = 0o666 if mode is None else mode | stat.S_IRUSR | stat.S_IWUSR
    path.touch(initial_mode, exist_ok=False)
    with path.open("rb+") as file:
        file.write(contents)
        file.flush()
        os.fsync(file.fileno())
    if mode is not None:
        path.chmod(mode)


@_defer_signal(signal.SIGTERM)
def replace(path: str | os.PathLike[str], contents: bytes) -> None:
    """Write `contents` to `path` atomically, by renaming a finished temporary file.

    A file that is replaced keeps its permissions.
    """
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {target.parent}. Create it first.")
    if target.exists() and not target.is_file():
        raise IsADirectoryError(f"{target} is not a plain file. Give a file name.")
    short_name = target.name[:100]  # leaves room for the suffix within the limit on file names
    temporary = target.with_name(f".{short_name}.{secrets.token_hex(4)}.tmp")
    try:
        mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else None
        _write_new_file(temporary, contents, mode)
        os.replace(temporary, target)
    except OSError as error:
        remedy = "Free some space" if error.errno == errno.ENOSPC else "Check the folder"
        advice = f"{error.strerror}. Any older file is kept. {remedy}, or write elsewhere"
        raise OSError(error.errno, advice, str(target)) from None
    finally:
        temporary.unlink(missing_ok=True)
