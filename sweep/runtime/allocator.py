"""Keep a Dask worker from returning the kernels' buffers to the system after every call."""

import ctypes
import os
import platform
from functools import cache

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LARGEST_KEPT_BUFFER = 32 * 2**20


@cache
def keep_buffers() -> None:
    """Dask's MALLOC_TRIM_THRESHOLD_ makes glibc map each buffer afresh, which halves our speed.

    This restores the thresholds that glibc reaches by itself when that variable is not set.
    """
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, _LARGEST_KEPT_BUFFER)
        libc.mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_KEPT_BUFFER)
