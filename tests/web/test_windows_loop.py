"""The server's loop for Windows, with that system's faults put in."""

import asyncio
import errno
import logging
import select
import socket

import pytest

from tacroom.web import windows_loop


async def echo(reader, writer):
    writer.write(await reader.readline())
    writer.close()


async def call(listener, callers):
    """Connect them all first. Then each says its number and reads the answer, the last first."""
    async with await asyncio.start_server(echo, sock=listener):
        links = [await asyncio.open_connection(*listener.getsockname()) for _ in range(callers)]
        answers = []
        for number, (reader, writer) in reversed(list(enumerate(links))):
            writer.write(b"%d\n" % number)
            answers.append(int(await asyncio.wait_for(reader.readline(), 10)))
            writer.close()
        return answers


def answers_to(callers):
    listener = windows_loop.QuietListener(fileno=socket.create_server(("127.0.0.1", 0)).detach())
    with asyncio.Runner(loop_factory=windows_loop.new_loop) as runner:
        return runner.run(call(listener, callers))


@pytest.mark.parametrize(
    ("fault", "is_logged"),
    [(errno.ECONNRESET, False), (errno.ENOTCONN, False), (errno.ENETDOWN, True)],
)
def test_server_goes_on_listening_after_a_failed_accept(monkeypatch, caplog, fault, is_logged):
    faults = [OSError(fault, "failed")]

    def accept_but_first_fail(listener, accept=socket.socket.accept):
        if faults:
            raise faults.pop()
        return accept(listener)

    monkeypatch.setattr(socket.socket, "accept", accept_but_first_fail)
    assert answers_to(2) == [1, 0]
    assert not faults
    assert any(record.levelno >= logging.ERROR for record in caplog.records) == is_logged


def test_more_sockets_are_served_than_one_select_takes(monkeypatch):
    def select_of_few(readers, writers, failing, timeout, select=select.select):
        if max(len(readers), len(writers)) > 8:
            raise ValueError("too many file descriptors in select()")
        return select(readers, writers, failing, timeout)

    monkeypatch.setattr(windows_loop, "MOST_SOCKETS", 8)
    monkeypatch.setattr(select, "select", select_of_few)
    monkeypatch.setattr(windows_loop.BatchedSelector, "_select", staticmethod(select_of_few))
    assert answers_to(20) == list(range(19, -1, -1))
