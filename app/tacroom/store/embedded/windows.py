"""The calls to Windows that the embedded database needs. Other systems find nothing here."""

import sys

if sys.platform == "win32":
    import _winapi
    import ctypes
    from collections.abc import Callable, Iterator
    from contextlib import contextmanager
    from ctypes import wintypes
    from pathlib import Path

    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _security = ctypes.WinDLL("advapi32", use_last_error=True)
    _OWN_TOKEN = wintypes.HANDLE(-4)  # what GetCurrentProcessToken gives
    _TOKEN_USER = 1
    _CLOSE_LOGOFF_SHUTDOWN = (2, 5, 6)
    _ConsoleHandler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)

    class _SecurityAttributes(ctypes.Structure):
        _fields_ = (
            ("length", wintypes.DWORD),
            ("descriptor", wintypes.LPVOID),
            ("is_inherited", wintypes.BOOL),
        )

    def _check(succeeded: int) -> None:
        if not succeeded:
            raise ctypes.WinError(ctypes.get_last_error())

    def _user_id() -> str:
        """Give the security identifier of the user, such as S-1-5-21-...-1001."""
        user = (wintypes.LPVOID * 32)()  # a pointer to the identifier, and room for it
        size = wintypes.DWORD(ctypes.sizeof(user))
        read = _security.GetTokenInformation
        _check(read(_OWN_TOKEN, _TOKEN_USER, user, size, ctypes.byref(size)))
        text = wintypes.LPWSTR()
        _check(_security.ConvertSidToStringSidW(wintypes.LPVOID(user[0]), ctypes.byref(text)))
        user_id = str(text.value)
        _kernel.LocalFree(text)
        return user_id

    def make_private_folder(path: Path) -> None:
        """Make a folder for the user, the system and administrators alone.

        Python's private folders admit their owner, which under "Run as administrator" is the
        group of administrators. PostgreSQL leaves that group, so the user must be named.
        """
        rights = "D:P"
        for account in (_user_id(), "SY", "BA"):
            rights += f"(A;OICI;FA;;;{account})"  # full access, passed on to all that is inside
        descriptor = wintypes.LPVOID()
        parse = _security.ConvertStringSecurityDescriptorToSecurityDescriptorW
        _check(parse(rights, 1, ctypes.byref(descriptor), None))
        attributes = _SecurityAttributes(ctypes.sizeof(_SecurityAttributes), descriptor, False)
        try:
            _check(_kernel.CreateDirectoryW(str(path), ctypes.byref(attributes)))
        finally:
            _kernel.LocalFree(descriptor)

    def short_name(path: Path) -> Path:
        """Give the path in 8.3 names, or as it is where the drive keeps none."""
        name = ctypes.create_unicode_buffer(32768)
        if _kernel.GetShortPathNameW(str(path), name, len(name)):
            return Path(name.value)
        return path

    def make_junction(link: Path, folder: Path) -> None:
        """A junction is a link to a folder which, unlike a symbolic link, any user may make."""
        _winapi.CreateJunction(str(folder), str(link))

    def signal_postgres(pid: int, number: int) -> None:
        """Send a signal as pg_ctl does, through the pipe that PostgreSQL keeps for them.

        This starts no program, for which there may be no time when the window closes.
        """
        with Path(rf"\\.\pipe\pgsignal_{pid}").open("r+b", buffering=0) as pipe:
            pipe.write(bytes([number]))
            pipe.read(1)  # the server's acknowledgement

    @contextmanager
    def when_console_closes(last_step: Callable[[], None]) -> Iterator[None]:
        """Windows calls `last_step` in a new thread. It ends the process after that, or in 5 s."""

        def handle(event: int) -> bool:
            if event not in _CLOSE_LOGOFF_SHUTDOWN:
                return False  # Ctrl+C is left to Python
            last_step()
            return True

        handler = _ConsoleHandler(handle)
        _kernel.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            _kernel.SetConsoleCtrlHandler(handler, False)
