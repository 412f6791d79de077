"""ICES Lowestoft tuning files: for each fleet a name, its years, its timing, its ages, and a row a year."""

import re

from tacroom.errors import InputError
from tacroom.intake.formats.tokens import lines_of, numbers, put
from tacroom.intake.reading import Observation, Observations, Reading

_HEAD = re.compile(r"(?:.*\n){1,3}?[ \t]*(1\d\d)[ \t,]*\n\s*\S.*\n\s*\d{4}[ \t,]+\d{4}\b")


def recognises(text: str) -> bool:
    return bool(_HEAD.match(text[:2000]))


def read(text: str, reading: Reading) -> None:
    head = _HEAD.match(text[:2000])
    assert head is not None
    written = text.split("\n")
    lines = [line for line in lines_of(text) if line[0] > text.count("\n", 0, head.end(1)) + 1]
    for _ in range(int(head[1]) - 100):
        if len(lines) < 4:
            raise InputError(
                f"The tuning file announces {int(head[1]) - 100} fleets, but ends before the last."
            )
        name = " ".join(written[lines[0][0] - 1].strip(" \t,").split())
        (first, last), (youngest, oldest) = (map(int, numbers(lines[at], 2)) for at in (1, 3))
        rows, lines = lines[4 : 5 + last - first], lines[5 + last - first :]
        if len(rows) != last - first + 1 or not rows or not 0 <= oldest - youngest < 200:
            raise InputError(
                f"{name} does not have a row for each year from {first} to {last}, or its ages are wrong."
            )
        ages = range(youngest, oldest + 1)
        series: list[Observations] = [{} for _ in ages]
        for year, line in enumerate(rows, first):
            effort, *catches = numbers(line, 1 + len(ages))
            for observations, catch in zip(series, catches, strict=True):
                missing = catch < 0 or effort <= 0
                put(observations, line, year, Observation(None if missing else catch / effort))
                if missing:
                    reading.note(f"In {name}, a negative value or no effort was read as missing.")
                elif effort != 1:
                    reading.note(f"The values of {name} were divided by its effort.")
        for age, observations in zip(ages, series, strict=True):
            reading.add(name if len(ages) == 1 else f"{name} age {age}", observations)
    if lines:
        reading.note(
            f"From row {lines[0][0]} on, the file is past the fleets that it announces, and was not read."
        )
