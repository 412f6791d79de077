"""The columns that a specification can name: those of the files, those derived, and bands."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tacroom.cpue.factors import (
    BLANK,
    Factor,
    check_spellings,
    factor_of_bands,
    factor_of_numbers,
    levels_of_texts,
)
from tacroom.cpue.formulas import columns_named
from tacroom.cpue.spec import Spec
from tacroom.errors import InputError, suggestion
from tacroom.intake.records import Records
from tacroom.rules.values import Array

# Reads the named column of one file, as an array with an entry for each record.
ColumnRead = Callable[[Records, str], NDArray[Any]]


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
        self._numbers_read: dict[str, Array] = {}

        for name in [*spec.derived, *spec.bands]:
            is_in_a_file = any(name in file.header for file in files)
            is_defined_twice = name in spec.derived and name in spec.bands
            if is_in_a_file or is_defined_twice:
                raise InputError(
                    f"There is already a column named {name}. Give the new one another name."
                )

    def numbers(self, name: str) -> Array:
        """Return a column as numbers, with NaN for a blank."""
        if name in self.derived:
            return self.derived[name]
        if name not in self._numbers_read:
            self._numbers_read[name] = self.from_files(name, Records.numbers)
        return self._numbers_read[name]

    def factor(self, name: str) -> Factor:
        if name in self.spec.bands:
            band = self.spec.bands[name]
            return factor_of_bands(self.numbers(band.column), band.edges)
        if name in self.derived:
            return factor_of_numbers(self.derived[name])
        return self._factor_of_texts(name)

    def from_files(self, name: str, read: ColumnRead) -> NDArray[Any]:
        """Read a column from each file, and say in which file any fault lies."""
        parts = []
        for file in self.files:
            if name not in file.columns:
                hint = suggestion(name, [*file.header, *self.derived])
                raise InputError(
                    f"{file.name} has no column {name}, and none is derived before it. {hint}"
                )
            try:
                parts.append(read(file, name))
            except InputError as error:
                raise InputError(f"{file.name}, {name}: {error}") from None
        return np.concatenate(parts)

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

    def _factor_of_texts(self, name: str) -> Factor:
        texts: set[str] = set()
        for file in self.files:
            if name in file.columns:
                texts.update(file.columns[name].texts)
        levels, code_of_text = levels_of_texts(texts)
        if name in self.spec.factors:
            check_spellings(name, levels)

        def level_codes(file: Records, name: str) -> NDArray[np.int32]:
            column = file.columns[name]
            codes = [code_of_text.get(text, BLANK) for text in column.texts]
            return np.array(codes, np.int32)[column.codes]

        return Factor(levels, self.from_files(name, level_codes))
