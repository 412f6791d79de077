"""Finding the columns that part a table into series, though no year is given twice.

Two fleets that fished in different years look like one series with a column of remarks. What
tells them apart is the column's header, and whether its labels repeat.
"""

from dataclasses import replace
from enum import Enum
from itertools import groupby, pairwise

from tacroom.intake import words as vocabulary
from tacroom.intake.layout import Table
from tacroom.intake.numbers import is_missing, is_number
from tacroom.intake.reading import Reading, ReadOptions, are_groups_separate
from tacroom.intake.words import header_words, words

_LONGEST_CODE = 3  # digits


class _Verdict(Enum):
    SERIES = "Its labels name series."
    DOUBTFUL = "They may."
    CIRCUMSTANCE = "They describe the years of one series, as the name of a vessel does."
    NO_LABELS = "It holds values or remarks."


def is_headed_as_series(table: Table, index: int) -> bool:
    """Tell whether the header is just a word such as "fleet", or "fleet no."."""
    header = {word for word in header_words(table.names[index]) if not word.isdigit()}
    header -= vocabulary.LABEL
    return bool(header) and header <= vocabulary.SERIES_KEY


def fill_down(table: Table, index: int, reading: Reading) -> None:
    """Name every row, where a series is named only in its first, as in a pivot table."""
    texts = table.texts(index)
    labels = list(filter(None, texts))
    if not texts[0] or len(labels) < 2 or 2 * len(labels) > len(texts):
        return
    if any(upper == lower for upper, lower in pairwise(labels)):
        return
    for above, row in pairwise(table.rows):
        if not row[index].text:
            row[index] = replace(row[index], text=above[index].text)
    reading.note(f"A blank in {table.place(index)} was read as the name before it.")


def parts_series(
    table: Table, index: int, keys: list[int], options: ReadOptions, reading: Reading
) -> bool:
    """Tell whether a column parts the series that `keys` make. If that is unclear, ask."""
    runs = _runs_by_group(table, index, keys)
    changing = [labels for labels in runs if len(labels) > 1]
    if not changing:
        return False
    cells = table.column(index)
    if all(is_number(cell) or is_missing(cell) for cell in cells) or _has_values(table, index):
        verdict = _judge_numbers(table, index, runs)
    else:
        verdict = _judge_words(table, index)
    if verdict == _Verdict.NO_LABELS:
        return False

    name = table.names[index] or table.place(index)
    change = f"“{name}” changes from “{changing[0][0]}” to “{changing[0][1]}”"
    if verdict == _Verdict.DOUBTFUL:
        question = f"{change}, and no year is given twice. Are these separate series?"
        is_separate = are_groups_separate(question, options, reading)
    elif options.groups and not (verdict == _Verdict.CIRCUMSTANCE and _raises_doubt(table)):
        is_separate = options.groups == "separate"
    else:
        is_separate = verdict == _Verdict.SERIES
    reading.understood["groups"] = "separate" if is_separate else "joined"
    if not is_separate:
        tell = reading.note if options.groups == "joined" else reading.warn
        tell(f"{change}. The rows of both were read as one series.")
    return is_separate


def _raises_doubt(table: Table) -> bool:
    """Tell whether some column is asked about, so that the answer is not meant for a vessel's."""
    for index in range(len(table.names)):
        is_words = index != table.year_column and not any(map(is_number, table.column(index)))
        varies = len(set(table.texts(index))) > 1
        if is_words and varies and _judge_words(table, index) == _Verdict.DOUBTFUL:
            return True
    return False


def _has_values(table: Table, index: int) -> bool:
    """Tell whether a column's words are typos among values, and not labels beside codes."""
    numbers = [cell.text for cell in table.column(index) if is_number(cell)]
    if numbers and vocabulary.ALSO_VALUES.issuperset(header_words(table.names[index])):
        return True
    return not all(map(str.isdigit, numbers))


def _judge_numbers(table: Table, index: int, runs: list[list[str]]) -> _Verdict:
    """Tell numbered fleets from the size of a fleet, or the area that was surveyed."""
    if not is_headed_as_series(table, index):
        return _Verdict.NO_LABELS
    texts = table.texts(index)
    are_codes = all(text.isdigit() and len(text) <= _LONGEST_CODE for text in texts)
    in_blocks = all(len(labels) == len(set(labels)) for labels in runs)
    if vocabulary.ALSO_VALUES.issuperset(header_words(table.names[index])):
        # Only a column "value" beside it shows that "survey" does not hold the values itself.
        is_doubtful = are_codes and _repeat(texts) and all(len(text) == 1 for text in texts)
        has_values = any(vocabulary.VALUE.intersection(words(name)) for name in table.names)
        is_sure = is_doubtful and in_blocks and has_values
    else:
        any_repeats = len(set(texts)) < len(texts)
        count_from_one = set(texts) == {str(n + 1) for n in range(len(set(texts)))}
        is_doubtful = _repeat(texts) or count_from_one or (are_codes and in_blocks and any_repeats)
        is_sure = (count_from_one and any_repeats) or (are_codes and in_blocks and _repeat(texts))
    if is_sure:
        return _Verdict.SERIES
    return _Verdict.DOUBTFUL if is_doubtful else _Verdict.NO_LABELS


def _judge_words(table: Table, index: int) -> _Verdict:
    cells = table.column(index)
    labels = [cell.text.casefold() for cell in cells if not is_missing(cell)]
    header = set(header_words(table.names[index]))
    repeat = 2 * len(set(labels)) <= len(cells) + 1
    if header & vocabulary.CIRCUMSTANCE:
        return _Verdict.CIRCUMSTANCE if repeat else _Verdict.NO_LABELS
    names_series = header & vocabulary.SERIES_KEY or header == {"name"}
    if names_series and len(labels) == len(cells):
        if len(set(labels)) < len(labels) or len(labels) == 2:
            return _Verdict.SERIES
        if "survey" not in header:
            return _Verdict.DOUBTFUL
    # Labels that hardly repeat are remarks, or the names of cruises.
    is_labelled_from_start = not is_missing(cells[0])
    if repeat and is_labelled_from_start and not any(map(is_number, cells)):
        are_ranges = all(label[0].isdigit() for label in labels)
        if not are_ranges or header & vocabulary.SERIES_KEY:
            return _Verdict.DOUBTFUL
    return _Verdict.CIRCUMSTANCE if repeat else _Verdict.NO_LABELS


def _repeat(labels: list[str]) -> bool:
    return 2 * len(set(labels)) <= len(labels) + 1


def _runs_by_group(table: Table, index: int, keys: list[int]) -> list[list[str]]:
    """Return each group's labels in order, with a run of the same label given once."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for row in table.rows:
        if not is_missing(row[index]):
            group = tuple(row[key].text for key in keys)
            groups.setdefault(group, []).append(row[index].text)
    runs = []
    for labels in groups.values():
        runs.append([next(run) for _, run in groupby(labels, key=str.casefold)])
    return runs
