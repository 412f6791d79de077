"""Leaving by the ordinary way on a signal, so that the embedded database is stopped.

Windows sends no signal when the window closes. `store/embedded/sharing.py` sees to that.
"""

import math
import signal
import sys
import time

_LEAVING_SECONDS = 10.0


def exit_on_signals() -> None:
    """uvicorn takes these signals while it runs, and raises them again once it is done."""
    asked_at = -math.inf

    def leave(*_: object) -> None:
        nonlocal asked_at
        # People press Ctrl+C twice, and a closing terminal hangs up twice. A second exit would
        # break off the stopping of the database.
        if time.monotonic() - asked_at > _LEAVING_SECONDS:
            asked_at = time.monotonic()
            sys.exit(0)

    signal.signal(signal.SIGINT, leave)
    signal.signal(signal.SIGTERM, leave)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, leave)
    elif signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # it is ignored under nohup
        # uvicorn does not take SIGHUP, and would treat an exit within a request as a fault of it.
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
