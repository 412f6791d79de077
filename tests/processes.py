"""The tacroom command in a process of its own.

Loading the libraries takes longer than most commands, so each is forked from a process that has
loaded them.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload(["tests.preloaded"])


def _run(arguments, stdout, stderr, env, cwd):
    from tacroom.cli import main

    multiprocessing.current_process().daemon = False  # or a server could start no workers
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    for descriptor, path in ((1, stdout), (2, stderr)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), descriptor)
    sys.argv = ["tacroom", *arguments]
    main()


class Forked:
    """What the tests use of `subprocess.Popen`. Output is added to the files at two paths."""

    def __init__(self, arguments, stdout=os.devnull, stderr=os.devnull, env=None, cwd=None):
        self.args = list(map(str, arguments))
        given = (
            self.args,
            stdout,
            stderr,
            dict(os.environ if env is None else env),
            cwd or Path.cwd(),
        )
        self._process = _forks.Process(target=_run, args=given, daemon=True)
        self._process.start()
        self.pid, self.kill, self.terminate = (
            self._process.pid,
            self._process.kill,
            self._process.terminate,
        )

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            self.kill()
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()


def tacroom(*arguments, **more):
    with tempfile.NamedTemporaryFile() as out, tempfile.NamedTemporaryFile() as err:
        status = Forked(arguments, out.name, err.name, **more).wait(120)
        return subprocess.CompletedProcess(
            arguments, status, out.read().decode(), err.read().decode()
        )
