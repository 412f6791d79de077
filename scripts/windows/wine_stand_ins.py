"""Loaded into every Python under Wine as sitecustomize, for what Wine 8 lacks."""

import ctypes
import sys
from ctypes import wintypes

import psutil

sys.modules["_wmi"] = None  # it crashes Wine, and Python can do without it
_QUERY_LIMITED_INFORMATION = 0x1000


def program_of(pid):
    """Wine refuses the question by which psutil finds a program's path. This asks another."""
    kernel = ctypes.windll.kernel32
    handle = wintypes.HANDLE(kernel.OpenProcess(_QUERY_LIMITED_INFORMATION, False, pid))
    path = ctypes.create_unicode_buffer(1024)
    size = wintypes.DWORD(len(path))
    is_found = kernel.QueryFullProcessImageNameW(handle, 0, path, ctypes.byref(size))
    kernel.CloseHandle(handle)
    if not is_found:
        raise psutil.NoSuchProcess(pid)
    return path.value


psutil._pswindows.cext.proc_exe = program_of
