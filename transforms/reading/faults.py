"""Telling a damaged file from a fault of the machine. Only the first may be remembered."""

import errno
import re
import zipfile

from transforms.reading.formats import containers
from transforms.reading.remarks import quoted

_NOT_THE_FILES = (ImportError, MemoryError, NameError, SystemError, TimeoutError)
# Native libraries tell of the machine's faults only in words.
_OF_THE_MACHINE = re.compile(
    r"out of memory|memory allocation|(cannot|can't|failed to|unable to) allocate|MemoryError"
    r"|ImportError|No module named|(start new|spawn) thread|\(os error (?!22\))\d+\)"
    r"|requires the \(missing\)",
    re.IGNORECASE,
)


def is_the_files_fault(error: BaseException | None) -> bool:
    """Whether reading the same bytes would fail again, on any sound machine.

    Libraries raise all manner of things on damaged bytes, so this rules out what comes from the
    machine or the installation, also where a library has wrapped it in an error of its own.
    """
    if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
        return False  # an interruption. Rust's panics are no Exception either, but are the file's
    while error is not None:
        # A damaged archive may point before its own start, which the system calls invalid.
        of_system = isinstance(error, OSError) and error.errno not in (None, errno.EINVAL)
        if of_system or isinstance(error, _NOT_THE_FILES) or _OF_THE_MACHINE.search(str(error)):
            return False
        error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
    return True


def damage(error: BaseException) -> str:
    """The cause and the remedy, for what a library raised on a file's bytes."""
    if isinstance(error, NotImplementedError) and "compression" in str(error):
        return "it is packed by a method that cannot be read. Unpack it, and give the folder."
    if isinstance(error, zipfile.BadZipFile | EOFError):
        return containers.DAMAGED
    detail = quoted(f"{type(error).__name__}: {error}", 120)
    return f"it is truncated or damaged ({detail}). Copy or export it again."
