"""Made-up series, written in one of the many ways in which working groups lay them out."""

import csv
import io
from dataclasses import dataclass
from itertools import zip_longest
from random import Random
from typing import NamedTuple

import xlsxwriter

# No name is part of another, so each can be found within a longer name that the reader gives.
NAMES = ["Acoustic", "trawl_cpue", "Spring survey", "Relevé", "IBTS Q3", "longline", "Egg count"]
TITLES = [
    "Indices of abundance",
    "2022",
    "Table 4.2. Hake in Division 8c, 1998-2021",
    "Updated 2022-03-14",
]
FOOTERS = ["Source: made up", "* New vessel", "Note: the 2020 cruise was cut short."]
REMARKS = ["*", " (preliminary)", " (preliminary data)", " (a)", " prov."]
# Columns that are no series, with the texts that they hold.
SPARE_COLUMNS = {
    "Vessel": ["Dana", "Thalassa", "Scotia"],
    "Comment": ["", "", "bad weather", "2 legs"],
    "depth_range": ["20-200", "50-400"],
    "catch_ratio": ["Inf", "#DIV/0!"],
}
SHAPES = ["down", "across", "long", "own years", "side by side", "stacked", "stacked across"]


class Value(NamedTuple):
    value: float
    cv: float | None


class Figure(NamedTuple):
    """A number in a table. A workbook stores it, and a text file spells it."""

    number: float
    decimals: int
    is_percentage: bool = False


@dataclass
class Written:
    content: bytes
    series: dict[str, dict[int, Value]]
    answers: dict[str, str]  # to the questions that the reader may fairly ask
    description: str
    spare: str | None  # the header of a column that is no series


class Author:
    """One person's habits, drawn at random, and the file that they lead to."""

    def __init__(self, seed):
        self.random = random = Random(seed)
        self.shape = random.choice(SHAPES)
        self.separator = random.choice([",", ",", ";", ";", "\t", "|", "xlsx", "xlsx", "xlsx"])
        self.decimal = "point" if self.separator == "," else random.choice(["point", "comma"])
        self.thousands = random.choice(["", "", "", " ", "," if self.decimal == "point" else "."])
        self.year_header = random.choice(["Year", "year", "YEAR", "Yr", "Année", "Survey year"])
        self.missing = random.choice(["", "", "NA", "-", "-999"])
        self.errors = random.choice([None, None, "CV", "CV (%)", "percentage", "SE"])
        self.error_header = random.choice(["{error}", "{name} {error}", "{error}_{name}"])
        self.year_form = random.choice(["plain"] * 6 + ["season", "decimal", "date"])
        self.newest_first = random.random() < 0.15
        self.remark = random.choice(REMARKS) if random.random() < 0.25 else ""
        self.spare = random.choice(list(SPARE_COLUMNS)) if random.random() < 0.3 else None
        self.has_units = random.random() < 0.15
        self.summary = random.choice(["Mean", "Total"]) if random.random() < 0.15 else None
        self.is_error_first = self.error_header != "{error}" and random.random() < 0.2
        self.has_group_row = random.random() < 0.25
        names = random.sample(NAMES, random.randint(1, 3))
        self.series = {name: self._made_up_series() for name in names}
        self.last_year = max(max(series) for series in self.series.values())

    def _made_up_series(self):
        random = self.random
        first = random.randint(2000, 2014)
        step = random.choice([1, 1, 1, 2])
        # Values near 2,000 can pass for years, and 1.234 can pass for thousands.
        size, decimals = random.choice([(1, 2), (2, 3), (60, 1), (2000, 0), (2000, 1), (4e5, 0)])
        series = {}
        for year in range(first, first + step * random.randint(2, 8), step):
            value = round(size * random.uniform(0.6, 1.4), decimals)
            cv = random.randint(8, 60) / 100 if self.errors else None
            series[year] = Value(value, cv)
        if len(series) > 2 and random.random() < 0.3:
            del series[random.choice(list(series))]
        return series

    def write(self):
        layouts = {
            "down": self._down,
            "across": self._across,
            "long": self._long,
            "own years": self._own_years,
            "side by side": self._side_by_side,
            "stacked": self._stacked,
            "stacked across": self._stacked_across,
        }
        rows = self._surrounded(layouts[self.shape]())
        content = _workbook(rows) if self.separator == "xlsx" else self._text(rows).encode()
        answers = {
            "decimal": self.decimal,
            "season": "start",
            "years": "across" if "across" in self.shape else "down",
            "year_column": "each" if len(self.series) > 1 else self.year_header,
            "groups": "separate",
            "cv": "fraction" if self.errors == "CV" else "percent",
        }
        description = f"{self.shape}, {self.separator!r}\n{self._text(rows)}"
        return Written(content, self.series, answers, description, self.spare)

    # Cells

    def _year(self, year):
        remark = self.remark if year == self.last_year else ""
        if self.year_form == "season":
            return f"{year}/{(year + 1) % 100:02}{remark}"
        if self.year_form == "date":
            return f"{year}-06-15"
        if self.year_form == "decimal":
            return Figure(year + 0.25, 2)
        return f"{year}{remark}" if remark else year

    def _years(self, names):
        years = {year for name in names for year in self.series[name]}
        return sorted(years, reverse=self.newest_first)

    def _headers(self, name):
        if not self.errors:
            return [name]
        error = "CV" if self.errors == "percentage" else self.errors
        return self._in_order([name, self.error_header.format(name=name, error=error)])

    def _in_order(self, value_and_error):
        return value_and_error[::-1] if self.is_error_first else value_and_error

    def _figures(self, name, year):
        if year not in self.series[name]:
            return [self.missing] * len(self._headers(name))
        value, cv = self.series[name][year]
        decimals = max(_decimals(other.value) for other in self.series[name].values())
        figures = [Figure(value, decimals)]
        if self.errors == "CV":
            figures.append(Figure(cv, 2))
        elif self.errors == "CV (%)":
            figures.append(Figure(round(100 * cv), 0))
        elif self.errors == "percentage":
            figures.append(Figure(cv, 0, is_percentage=True))
        elif self.errors == "SE":
            figures.append(Figure(round(cv * value, decimals + 2), decimals + 2))
        return self._in_order(figures)

    # Tables

    def _table(self, names, year_header=None, heading=None):
        rows = [[year_header or self.year_header]]
        for name in names:
            rows[0] += self._headers(heading or name)
        if self.has_units:
            units = self._in_order(["(t)", ""]) if self.errors else ["(t)"]
            rows.append(["", *units * len(names)])
        for year in self._years(names):
            rows.append([self._year(year)])
            for name in names:
                rows[-1] += self._figures(name, year)
        if self.summary:
            rows.append([self.summary])
            for name in names:
                rows[-1] += self._figures(name, min(self.series[name]))
        return rows

    def _with_spare_column(self, rows):
        if not self.spare:
            return rows
        header, *body = rows
        column = self.random.choice([0, 1, len(header)])
        header.insert(column, self.spare)
        for row in body:
            is_data = row[0] not in ("", self.summary)
            row.insert(column, self.random.choice(SPARE_COLUMNS[self.spare]) if is_data else "")
        return rows

    def _down(self):
        if not (self.has_group_row and self.errors):
            return self._with_spare_column(self._table(self.series))
        # Each name stands above the two columns of its series.
        groups = [""]
        for name in self.series:
            groups += [name, ""]
        return [groups, *self._table(self.series, heading="Biomass")]

    def _across(self):
        rows = self._table(self.series, self.random.choice([self.year_header, "Series", " "]))
        return _turned(rows)

    def _long(self):
        key = self.random.choice(["series", "Fleet", "Survey", "Source name"])
        heading = self.random.choice(["value", "Index", "Biomass (t)"])
        pairs = [(name, year) for name in self.series for year in self._years([name])]
        if self.random.random() < 0.5:
            pairs.sort(key=lambda pair: pair[1])
        rows = [[self.year_header, *self._headers(heading)]]
        column = self.random.choice([0, 1, len(rows[0])])
        rows[0].insert(column, key)
        for name, year in pairs:
            rows.append([self._year(year), *self._figures(name, year)])
            rows[-1].insert(column, name)
        return self._with_spare_column(rows)

    def _own_years(self):
        form = self.random.choice(["{year}", "{year}_{name}", "{name} {year}", "{year}{number}"])
        tables = []
        for number, name in enumerate(self.series, 1):
            header = form.format(year=self.year_header.split()[-1], name=name, number=number)
            tables.append(self._table([name], header))
        return _beside_each_other(tables, gap=self.random.randint(0, 1))

    def _titled_tables(self):
        heading = self.random.choice([None, "Biomass"])
        return [[[name], *self._table([name], heading=heading)] for name in self.series]

    def _side_by_side(self):
        return _beside_each_other(self._titled_tables(), gap=1)

    def _stacked(self):
        gap = self.random.randint(1, 2)
        rows = []
        for table in self._titled_tables():
            rows += table + [[]] * gap
        return rows

    def _stacked_across(self):
        rows = []
        for title, *table in self._titled_tables():
            rows += [title, *_turned(table), []]
        return rows

    def _surrounded(self, rows):
        random = self.random
        if random.random() < 0.4:
            rows = [[random.choice(TITLES)], *[[]] * random.randint(0, 1), *rows]
        if random.random() < 0.4:
            rows = [*rows, *[[]] * random.randint(0, 1), [random.choice(FOOTERS)]]
        if random.random() < 0.15:
            rows = [["", *row] for row in rows]
        # A spreadsheet saves every row at the same length.
        if random.random() < 0.5:
            width = max(map(len, rows))
            rows = [row + [""] * (width - len(row)) for row in rows]
        return rows

    # Files

    def _text(self, rows):
        file = io.StringIO()
        writer = csv.writer(file, delimiter="\t" if self.separator == "xlsx" else self.separator)
        for row in rows:
            writer.writerow(map(self._spelt, row))
        return file.getvalue()

    def _spelt(self, cell):
        if not isinstance(cell, Figure):
            return cell
        if cell.is_percentage:
            return f"{cell.number:.0%}"
        is_year = self.year_form == "decimal" and cell.number % 1 == 0.25
        marks = {
            ",": "" if is_year else self.thousands,
            ".": "." if self.decimal == "point" else ",",
        }
        return f"{cell.number:,.{cell.decimals}f}".translate(str.maketrans(marks))


def _decimals(value):
    return len(f"{value:.3f}".rstrip("0").partition(".")[2])


def _turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def _beside_each_other(tables, gap):
    widths = [max(map(len, table)) + gap for table in tables]
    rows = []
    for parts in zip_longest(*tables, fillvalue=[]):
        rows.append([])
        for part, width in zip(parts, widths, strict=True):
            rows[-1] += part + [""] * (width - len(part))
    return rows


def _workbook(rows):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        percentage = book.add_format({"num_format": "0%"})
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                if isinstance(cell, Figure):
                    style = percentage if cell.is_percentage else None
                    sheet.write_number(number, column, cell.number, style)
                else:
                    sheet.write(number, column, cell)
    return file.getvalue()
