"""Finding the stock's series that a column or a rule means by a name."""

from tacroom.intake.words import identifier, words
from tacroom.store.records import StockRecords
from tacroom.store.series import Series

NEW_SERIES = "+new"
_PREPOSITIONS = ("in", "of", "per", "for")


def series_called(records: StockRecords, name: str) -> Series | None:
    """Find the series that has this name or label, whatever its capitals and punctuation."""
    wanted = identifier(name)
    for series in records.series.values():
        if wanted in (series.name, identifier(series.label)):
            return series
    return None


def likely_series(records: StockRecords, *names: str) -> str | None:
    """Name the series that goes by one of these names, or else the only one with a like name."""
    for name in names:
        if name and (series := series_called(records, name)):
            return series.name
    subjects = [_subject_words(name) for name in names]
    alike = [series for series in records.series.values() if _resembles(series, subjects)]
    if len(alike) == 1:
        return alike[0].name
    return None


def _resembles(series: Series, subjects: list[set[str]]) -> bool:
    """Two names are alike if one has all the words of the other."""
    for stored in (_subject_words(series.name), _subject_words(series.label)):
        for wanted in subjects:
            if stored and wanted and (stored <= wanted or wanted <= stored):
                return True
    return False


def _subject_words(name: str) -> set[str]:
    """Only the words before a preposition count: mean length in the catch is not a catch."""
    subject = set()
    for word in words(name):
        if word in _PREPOSITIONS:
            break
        subject.add(word)
    return subject
