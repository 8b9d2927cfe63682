"""Keeping freed memory for the next shard, which would otherwise fault it in again."""

import ctypes
import platform

# From glibc's malloc.h: M_TRIM_THRESHOLD, M_MMAP_THRESHOLD and M_ARENA_MAX.
_OPTIONS = {-1: 512 << 20, -3: 32 << 20, -8: 1}


def keep_freed_memory() -> None:
    """For NumPy's arrays, where the C library can be told to."""
    if platform.libc_ver()[0] == "glibc":
        for option, value in _OPTIONS.items():
            ctypes.CDLL(None).mallopt(option, value)
