import pytest

from tacroom.errors import InputError
from tacroom.simulation.envelopes import Placed, read_envelopes, tallies


def test_observations_are_counted_against_each_envelope_with_the_number_to_expect():
    placed = [
        Placed(2020, value, [1, 2, 3, 5, 7, 8, 9]) for value in (0.5, 1.5, 2.5, 3, 5, 7.5, 8, 9.5)
    ]
    assert [value.outside for value in placed] == [95, 90, 80, None, None, 80, 80, 95]
    assert [(tally.outside, round(tally.expected, 1)) for tally in tallies(placed)] == [
        (6, 1.6),
        (3, 0.8),
        (2, 0.4),
    ]
    assert tallies(placed)[2].chance == pytest.approx(1 - 0.95**8 - 8 * 0.05 * 0.95**7)


@pytest.mark.parametrize(
    "levels", ["q2.5,q5,q10,q50,q90,q95,q97.5", "X2.5.,X5.,X10.,median,X90.,X95.,X97.5."]
)
def test_envelopes_are_read_as_r_writes_them(levels):
    table = (
        f'"","model","series","year",{levels}\n"1","SS3","cpue",2020,0.5,0.6,0.7,1,1.3,1.4,1.6\n'
    )
    assert read_envelopes(table.encode()) == {"cpue": {2020: [0.5, 0.6, 0.7, 1, 1.3, 1.4, 1.6]}}
    with pytest.raises(InputError, match="Row 2 needs"):
        read_envelopes(table.replace("0.7", "NA").encode())
