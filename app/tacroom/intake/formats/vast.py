"""What is peculiar to VAST's Index.csv and Table_for_SS3.csv, which are otherwise long tables.

Both are written by plot_biomass_index, in the R package FishStatsUtils.
"""

from tacroom.intake.layout import Table
from tacroom.intake.numbers import ColumnReader
from tacroom.intake.reading import QuestionError
from tacroom.intake.words import identifier

# The header of the estimates in each file, with that of their log-scale standard errors.
_ESTIMATES = {"estimate": "std_error_for_ln_estimate", "estimate_metric_tons": "sd_log"}
_CODES = {"unit", "category", "stratum", "fleet"}


def estimate_column(table: Table) -> int | None:
    """Return the column of estimates, or None if the table is not VAST's."""
    headers = [identifier(name) for name in table.names]
    for estimate, log_error in _ESTIMATES.items():
        if estimate in headers and log_error in headers:
            return headers.index(estimate)
    return None


def without_codes(table: Table, indices: list[int]) -> list[int]:
    """Drop the columns whose numbers are codes, and no series."""
    return [index for index in indices if identifier(table.names[index]) not in _CODES]


def settle_zeros(
    table: Table, index: int, values: list[float | None], reader: ColumnReader
) -> list[float | None]:
    """VAST can write 0 for a year with no data, which only the user can tell from no fish."""
    if 0 not in values:
        return values
    meaning = reader.options.codes
    if meaning is None:
        cell = table.rows[values.index(0)][index]
        question = (
            f"{cell.place}: VAST can write an estimate of 0 for a year with no samples. "
            "What do the zeros in this file stand for?"
        )
        choices = {"missing": "There were no samples", "values": "No fish were found"}
        raise QuestionError(question, "codes", choices)
    reader.reading.understood["codes"] = meaning
    if meaning == "values":
        return values
    reader.reading.note(f"0 in {table.names[index]} was read as a code for missing.")
    return [value or None for value in values]
