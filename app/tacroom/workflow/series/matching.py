"""Finding the stock's series that a column or a rule means by a name."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from tacroom.intake.words import identifier, words
from tacroom.store.records import StockRecords
from tacroom.store.series import Series

NEW_SERIES = "+new"
_PREPOSITIONS = ("in", "of", "per", "for")


class _Name(NamedTuple):
    series: str
    subject: set[str]  # the words of its name, or of its label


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
    return LikeNames(records).only_series_like(*names)


class LikeNames:
    """Two names are alike if one has all the words of the other.

    The series are indexed by word, so that 1,000 columns are not each compared with 1,000 series.
    """

    def __init__(self, records: StockRecords) -> None:
        self._with_word: dict[str, list[_Name]] = defaultdict(list)
        self._with_rarest_word: dict[str, list[_Name]] = defaultdict(list)
        names = []
        for series in records.series.values():
            for text in (series.name, series.label):
                if subject := _subject_words(text):
                    names.append(_Name(series.name, subject))
        for name in names:
            for word in name.subject:
                self._with_word[word].append(name)
        for name in names:
            self._with_rarest_word[self._rarest(name.subject)].append(name)

    def only_series_like(self, *names: str) -> str | None:
        alike = set()
        for wanted in filter(None, map(_subject_words, names)):
            for series in self._series_like(wanted):
                alike.add(series)
                if len(alike) > 1:
                    return None
        return alike.pop() if alike else None

    def _series_like(self, wanted: set[str]) -> Iterator[str]:
        for name in self._with_word[self._rarest(wanted)]:
            if wanted <= name.subject:
                yield name.series
        for word in wanted:
            for name in self._with_rarest_word[word]:
                if name.subject <= wanted:
                    yield name.series

    def _rarest(self, subject: set[str]) -> str:
        return min(subject, key=lambda word: len(self._with_word[word]))


def _subject_words(name: str) -> set[str]:
    """Only the words before a preposition count: mean length in the catch is not a catch."""
    subject = set()
    for word in words(name):
        if word in _PREPOSITIONS:
            break
        subject.add(word)
    return subject
