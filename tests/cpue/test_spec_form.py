import pytest

from tacroom.errors import InputError
from tacroom.web.forms.specification import spec_of
from tacroom.web.identity import Fields


def edges(text):
    band = {"band_name": "area", "band_column": "lon", "band_edges": text}
    return (
        spec_of(Fields([*band.items(), ("model", "lognormal"), ("year", "y"), ("cpue", "c")]))
        .bands["area"]
        .edges
    )


def test_two_edges_with_only_a_comma_between_are_not_read_as_one():
    assert edges("22, 24") == edges("22;24") == edges("22,0 24,0") == [22, 24]
    with pytest.raises(InputError, match="spaces between"):
        edges("22,24")
