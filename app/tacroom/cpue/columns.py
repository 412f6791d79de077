"""The columns that a specification can name: those of the files, those derived, and bands."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tacroom.cpue.factors import (
    BLANK,
    Factor,
    factor_of_bands,
    factor_of_numbers,
    levels_of_texts,
)
from tacroom.cpue.formulas import columns_named
from tacroom.cpue.spec import Spec
from tacroom.errors import InputError, suggestion
from tacroom.intake.reading import QuestionError
from tacroom.intake.records import Column, Records, Values
from tacroom.rules.values import Array, Mask

# Reads a column, of the given name, as dates or as times.
TimeRead = Callable[[Column, str], Values]


@dataclass(frozen=True)
class _Faults:
    """The cells of one file's column that could not be read."""

    name: str
    file: Records
    column: Column
    causes: dict[int, str]  # by the code of a text
    records: slice  # the file's place among the records of all

    @property
    def where(self) -> Mask:
        return np.isin(self.column.codes, list(self.causes))

    def in_words(self, record: int) -> str:
        cause = self.causes[int(self.column.codes[record])]
        refusal = self.file.cell(self.column, record).refusal(cause)
        return f"{self.file.name}, {self.name}: {refusal}"


def columns_needed(spec: Spec) -> set[str]:
    """Return every name that a specification reads, so that a file's other columns can be left."""
    names: set[str] = set()
    for formula in [spec.cpue, *spec.derived.values(), *spec.exclude.values()]:
        names.update(columns_named(formula))
    for term in spec.terms:
        names.update(term)
    for band in spec.bands.values():
        names.add(band.column)
    return names


class Columns:
    """The columns of one or more files, end to end. Each array has an entry for each record."""

    def __init__(self, files: Sequence[Records], spec: Spec) -> None:
        self.files = files
        self.spec = spec
        self.count = sum(len(file.rows) for file in files)
        # The derived columns that have been worked out so far, in the specification's order.
        self.derived: dict[str, Array] = {}
        self.notes: list[str] = []
        self.numbers_read: dict[str, Array] = {}
        self._faults: list[_Faults] = []

        for name in [*spec.derived, *spec.bands]:
            is_in_a_file = any(name in file.header for file in files)
            is_defined_twice = name in spec.derived and name in spec.bands
            if is_in_a_file or is_defined_twice:
                raise InputError(
                    f"There is already a column named {name}. Give the new one another name."
                )

    def numbers(self, name: str) -> Array:
        """Return a column as numbers, with NaN for a blank or a fault."""
        if name in self.derived:
            return self.derived[name]
        if name not in self.numbers_read:
            self.numbers_read[name] = self._from_files(name, Records.values)
        return self.numbers_read[name]

    def hours(self, name: str, read: TimeRead) -> Array:
        return self._from_files(name, lambda file, column: read(column, name))

    def factor(self, name: str) -> Factor:
        if name in self.spec.bands:
            band = self.spec.bands[name]
            return factor_of_bands(self.numbers(band.column), band.edges)
        if name in self.derived:
            return factor_of_numbers(self.derived[name])
        return self._factor_of_texts(name)

    def faulty(self, names: Sequence[str]) -> Mask:
        """Tell which records have a cell that could not be read behind any of these columns."""
        sources = self.sources(names)
        faulty = np.zeros(self.count, bool)
        for faults in self._faults:
            if faults.name in sources:
                faulty[faults.records] |= faults.where
        return faulty

    def refuse_faults(self, names: Sequence[str], records: Mask) -> None:
        """Refuse a fault behind these columns in any of these records, and note those elsewhere."""
        sources = self.sources(names)
        for faults in self._faults:
            if faults.name not in sources:
                continue
            where = faults.where
            in_records = np.flatnonzero(where & records[faults.records])
            if len(in_records):
                raise InputError(faults.in_words(int(in_records[0])))
            cell = faults.file.cell(faults.column, int(np.argmax(where)))
            self.note(
                f"In {faults.file.name}, {faults.name} cannot be read in {where.sum():,} of the "
                f"records that are left out anyway, as in {cell.place_in_sentence}."
            )

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def sources(self, names: Sequence[str]) -> list[str]:
        """Return the files' own columns behind these, through any bands and derived columns."""
        sources = []
        seen = set()
        waiting = list(names)
        while waiting:
            name = waiting.pop(0)
            if name in seen:
                continue
            seen.add(name)
            if name in self.spec.bands:
                waiting.append(self.spec.bands[name].column)
            elif name in self.spec.derived:
                waiting += columns_named(self.spec.derived[name])
            else:
                sources.append(name)
        return sources

    def _column_in(self, file: Records, name: str) -> Column:
        column = file.column(name)
        # A name that the specification defines never stands for a file's column in another case.
        if column is None or name in self.spec.derived or name in self.spec.bands:
            hint = suggestion(name, [*file.header, *self.derived])
            raise InputError(
                f"{file.name} has no column {name}, and none is derived before it. {hint}"
            )
        return column

    def _from_files(self, name: str, read: Callable[[Records, Column], Values]) -> Array:
        """Read a column from each file, and keep its faults until it is known what is used."""
        parts = []
        start = 0
        for file in self.files:
            column = self._column_in(file, name)
            try:
                values = read(file, column)
            except QuestionError as error:
                question = f"{file.name}, {name}: {error.question}"
                raise QuestionError(question, error.option, error.choices) from None
            except InputError as error:
                raise InputError(f"{file.name}, {name}: {error}") from None
            end = start + len(file.rows)
            if values.faults:
                self._faults.append(_Faults(name, file, column, values.faults, slice(start, end)))
            parts.append(values.numbers)
            start = end
        return np.concatenate(parts)

    def _factor_of_texts(self, name: str) -> Factor:
        columns = [self._column_in(file, name) for file in self.files]
        texts: set[str] = set()
        for column in columns:
            texts.update(column.texts)
        levels, code_of_text = levels_of_texts(texts)
        parts = []
        for column in columns:
            codes = [code_of_text.get(text, BLANK) for text in column.texts]
            parts.append(np.array(codes, np.int32)[column.codes])
        return Factor(levels, np.concatenate(parts))
