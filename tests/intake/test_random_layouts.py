"""Known series in random layouts give those series or a question, and never other numbers."""

from collections import Counter

import pytest

from tacroom.errors import InputError
from tacroom.intake.reading import QuestionError
from tests.intake.random_layouts import SHAPES, Author
from tests.intake.support import read


def assert_same_series(reading, written):
    assert len(reading.series) == len(written.series), f"read {list(reading.series)}"
    for name, expected in written.series.items():
        headers = [header for header in reading.series if name in header]
        # A file's only series may be named by its header alone, and not by its title or key.
        if len(written.series) == 1:
            headers = list(reading.series)
        assert len(headers) == 1, f"{name} is not one of {list(reading.series)}"
        values = {}
        cvs = {}
        for year, observation in reading.series[headers[0]].items():
            if observation.raw is not None:
                values[year] = observation.raw
                cvs[year] = observation.cv
        assert values == {year: value for year, (value, _) in expected.items()}, "other values"
        assert cvs == pytest.approx({year: cv for year, (_, cv) in expected.items()}), "other CVs"


def outcome_of(written):
    """Answer each question truthfully, and check the series that come of it."""
    options = {}
    while True:
        try:
            reading = read(written.content, **options)
        except QuestionError as question:
            assert question.option not in options, f"asked again: {question}"
            options[question.option] = written.answers[question.option]
            if question.option == "groups" and f"“{written.spare}”" in question.question:
                options["groups"] = "joined"
            continue
        assert_same_series(reading, written)
        # Nothing in a file can say which year a season counts as.
        return "read once answered" if options.keys() - {"season"} else "read"


def test_series_in_any_layout_are_read_rightly_or_asked_about(request):
    count = 10_000 if request.config.getoption("--long") else 600
    outcomes = {shape: Counter() for shape in SHAPES}
    for seed in range(count):
        author = Author(seed)
        written = author.write()
        try:
            outcomes[author.shape][outcome_of(written)] += 1
        except (AssertionError, InputError) as error:
            pytest.fail(f"Seed {seed}: {error}\n{written.description}")

    # The questions are nearly all about 1,234, which each table must settle for itself.
    for shape, tally in outcomes.items():
        assert tally["read"] >= 0.8 * tally.total(), (shape, tally)
