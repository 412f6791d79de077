import io

from tacroom.cpue.hauls import select_hauls
from tacroom.cpue.index import standardise
from tacroom.cpue.spec import spec_from
from tacroom.intake.records import read_records


def spec(**fields):
    return spec_from(
        {"format": 1, "model": "delta-lognormal", "year": "year", "cpue": "catch", **fields}
    )


def hauls(text, specification):
    return select_hauls(
        [read_records(io.BytesIO(text.encode() if isinstance(text, str) else text), "hauls.csv")],
        specification,
    )


def fit(text, **fields):
    return standardise(hauls(text, spec(**fields)), spec(**fields))


def table(**catches):
    return "year,catch\n" + "".join(
        f"{year[1:]},{catch}\n" for year, in_year in catches.items() for catch in in_year
    )
