"""Keeps the C library from handing memory back to the system between NumPy's temporary arrays.

Each page that comes back is a fault, which is dear in a virtual machine. The setting holds for the
whole process, so only the command line makes it.
"""

import ctypes
import platform

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # of mallopt, in glibc's malloc.h
_KEPT_BYTES = 2**27
_LARGEST_ON_HEAP = 2**25  # the most that glibc allows


def keep_freed_memory() -> None:
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_MMAP_THRESHOLD, _LARGEST_ON_HEAP)
