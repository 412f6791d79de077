"""Finding the stock's series that a column or a rule means by a name."""

from itertools import takewhile

from tacroom.intake.words import identifier, words
from tacroom.store.records import StockRecords

NEW_SERIES = "+new"


def _subject(name: str) -> set[str]:
    """Mean length in the catch is not a catch."""
    return set(takewhile(lambda word: word not in ("in", "of", "per", "for"), words(name)))


def likely_series(records: StockRecords, *names: str) -> str | None:
    """The stock's series that goes by one of these names, or the only one whose name holds or is held in one."""
    spellings = {s.name: [_subject(s.name), _subject(s.label)] for s in records.series.values()}
    for name in filter(None, names):
        exact = [
            s.name
            for s in records.series.values()
            if identifier(name) in (s.name, identifier(s.label))
        ]
        if exact:
            return exact[0]
    wanted = [found for name in names if (found := _subject(name))]
    near = [
        name
        for name, own in spellings.items()
        if any(a <= b or b <= a for a in own for b in wanted if a)
    ]
    return near[0] if len(near) == 1 else None
