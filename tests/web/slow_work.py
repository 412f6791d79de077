"""Work for the tests of the workers, in a module that a worker can import."""

import os
import time


def held(gate, records, report):
    """Notes its start and its process beside the gate, and runs until the gate is a file."""
    with gate.with_suffix(".started").open("a") as starts:
        starts.write(f"{os.getpid()}\n")
    while not gate.exists():
        report(0.5)
        time.sleep(0.01)
    return gate.name


def endless(gate, records, report):
    while True:
        report(0.5)


def deaf(gate, records, report):
    """Never reports, so it cannot hear that it is dropped."""
    return held(gate, records, lambda share: None)
