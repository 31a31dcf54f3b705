"""Writing a file whole or not at all."""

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
def _deferring(number: int) -> Iterator[None]:
    """Hold a signal back until the block ends. Only the main thread can."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(number) is None
    ):
        yield
        return
    caught: list[int] = []
    before = signal.signal(number, lambda *_: caught.append(number))
    try:
        yield
    finally:
        signal.signal(number, before)
        if caught:
            signal.raise_signal(number)


@_deferring(signal.SIGTERM)
def replace(path: str | os.PathLike[str], contents: bytes) -> None:
    """Write a scratch file, which takes the place of `path` only once it is whole."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {target.parent}. Create it first.")
    if target.exists() and not target.is_file():
        raise IsADirectoryError(f"{target} is not a plain file. Give a file name.")
    scratch = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        # A file that is replaced keeps its permissions, and is never open to more on the way.
        mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else None
        scratch.touch(0o666 if mode is None else mode | 0o600, exist_ok=False)
        with scratch.open("rb+") as file:
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
        if mode is not None:
            scratch.chmod(mode)
        os.replace(scratch, target)
    except OSError as error:
        remedy = "Free some space" if error.errno == errno.ENOSPC else "Check the folder"
        advice = f"{error.strerror}. Any older file is kept. {remedy}, or write elsewhere"
        raise OSError(error.errno, advice, str(target)) from None
    finally:
        scratch.unlink(missing_ok=True)
