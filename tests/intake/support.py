from tacroom.intake import ReadOptions, read_series
from tacroom.intake.reading import values_of


def read(text, errors=None, **options):
    return read_series(
        text.encode() if isinstance(text, str) else text, ReadOptions(**options), errors
    )


def values(text, **options):
    return {name: values_of(years) for name, years in read(text, **options).series.items()}
