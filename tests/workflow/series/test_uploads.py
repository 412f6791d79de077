import pytest

from tacroom.errors import ConflictError, InputError
from tacroom.intake.reading import Observation, ReadOptions
from tacroom.workflow.reviews.upload_effects import effects_of, flags_raised
from tacroom.workflow.reviews.values_due import values_due
from tacroom.workflow.series import revisions, uploads
from tacroom.workflow.series import typed_table as typed
from tacroom.workflow.series.uploads import Corrections
from tacroom.workflow.stocks import uploaded_files
from tests.support import save

CPUE = dict(
    zip(range(2003, 2013), [0.66, 0.63, 0.84, 0.9, 1.4, 0.98, 0.86, 1.19, 1.51, 1.01], strict=True)
)


def cpue_file(values):
    return "year,cpue\n" + "\n".join(f"{year},{value:.5g}" for year, value in values.items())


def preview(access, text, **corrections):
    scientist = access("scientist")
    return uploads.preview_upload(
        scientist, uploads.stage(scientist, "new.csv", text.encode()), Corrections(**corrections)
    )


def stored(access, name="cpue"):
    return access("member").records.series[name]


def save_edits(access, edits):
    upload = uploads.stage_edits(access, edits)
    uploads.save_upload(
        access,
        upload,
        Corrections(),
        uploads.preview_upload(access, upload, Corrections()).basis,
        "Typed",
    )


def test_file_with_only_the_new_year_adds_it_and_deletes_nothing(access):
    save(access("scientist"), "year,cpue,survey\n2012,,0.7\n2013,0.8,0.9")
    assert stored(access).revisions[-1].values == {**CPUE, 2013: 0.8}


def test_restandardised_series_replaces_the_old_one(access):
    text = cpue_file({year + 1: 1 + year % 7 / 1000 for year in CPUE})
    kinds = [change.kind for change in preview(access, text).columns[0].changes]
    assert kinds == ["vanished", *["revised"] * 9, "added"]
    assert preview(access, text, modes={"cpue": "add"}).columns[0].after[2003].value == 0.66


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({2013: 9.8}, "far outside the series' history"),
        ({2013: 980}, "Has the unit changed?"),
        ({year: 1000 * x for year, x in CPUE.items()}, "Has the unit changed?"),
        ({year + 1: x for year, x in CPUE.items()}, "shifted by a year"),
        ({2103: 1}, "Is the year right?"),
        ({2013: 0}, "zero counts as an observation"),
        ({2012: 1.3 * 1.01, 2013: 1.2}, "2003–2011 would stay on the old scale"),
    ],
)
def test_likely_slip_is_warned_of(access, values, words):
    assert words in " ".join(preview(access, cpue_file(values)).columns[0].warnings)


def test_ordinary_values_draw_no_warning(access):
    for values in (
        {2013: 0.5},
        {2012: 1.2},
        {**{year: 1.03 * x for year, x in CPUE.items()}, 2013: 1.9},
    ):
        assert preview(access, cpue_file(values)).columns[0].warnings == []


def test_preview_shows_the_effect_on_the_open_review_and_on_adopted_years(access):
    shown = preview(access, "year,cpue\n2011,0.51")
    (effect,), (flag,) = effects_of(shown), flags_raised(shown)
    assert effect.before.span == (38115, 38115) and effect.after.span[1] < 36000
    # The index for 2013 falls from 1.282081 by 0.82 × (1/3) / (6.27/7), to 0.976924.
    assert (flag.recommendation.result, flag.would_give) == (34650, "31\u00a0510\u00a0t")
    assert flags_raised(preview(access, "year,cpue\n2013,0.5")) == []


def test_match_and_season_are_remembered_for_next_year(access):
    text = "season,GLM3,tows\n2013/14,0.8,40"
    save(
        access("scientist"),
        text,
        options=ReadOptions(season="start"),
        matches={"GLM3": "cpue", "tows": "+skip"},
    )
    save(access("scientist"), text.replace("2013/14", "2014/15"))
    assert (
        stored(access).observed_years[-2:] == [2013, 2014]
        and "tows" not in access("member").records.series
    )


def test_two_people_cannot_overwrite_each_other(access):
    first = access("scientist")
    upload = uploads.stage(first, "mine.csv", b"year,cpue\n2013,0.8")
    basis = uploads.preview_upload(first, upload, Corrections()).basis
    save(access("scientist"), "year,cpue\n2013,0.7")
    with pytest.raises(ConflictError) as caught:
        uploads.save_upload(first, upload, Corrections(), basis, "Mine")
    assert (
        "added 2013 (0.7)" in caught.value.changes[0]
        and stored(access).observations[2013].value == 0.7
    )


@pytest.mark.parametrize("matches", [{}, {"acoustic": "+new"}])
def test_same_file_sent_twice_makes_one_revision(access, matches):
    scientist, wanted = access("scientist"), Corrections(matches=matches)
    upload = uploads.stage(scientist, "new.csv", b"year,cpue,acoustic\n2013,0.8,5")
    basis = uploads.preview_upload(scientist, upload, wanted).basis
    for _ in range(2):
        uploads.save_upload(scientist, upload, wanted, basis, "New")
    save(scientist, upload.content.decode())
    series = access("member").records.series
    assert {name: len(series[name].revisions) for name in series} == {
        "cpue": 2,
        "survey": 1,
        "bycatch": 1,
        "acoustic": 1,
    }
    assert uploaded_files.download_for(scientist, series["cpue"].revisions[-1].upload.sha256) == (
        "new.csv",
        upload.content,
    )


def test_old_revision_is_restored_as_a_new_one(access):
    save(access("scientist"), "year,cpue\n2012,5")
    with pytest.raises(ConflictError):
        revisions.restore_revision(access("scientist"), "cpue", 1, 1, "Undo")
    revisions.restore_revision(access("scientist"), "cpue", 1, 2, "Undo")
    assert [revision.values[2012] for revision in stored(access).revisions] == [1.01, 5, 1.01]


def test_calibration_stays_beside_the_raw_value_through_later_uploads(access):
    save_edits(access("scientist"), {"cpue": {2012: Observation(2, 0.2, "New vessel", 0.5)}})
    for text in ("year,cpue\n2012,2", "year,cpue\n2012,1"):  # as measured, and as calibrated
        assert preview(access, text).changed == []
    column = preview(access, "year,cpue\n2012,3").columns[0]
    assert column.after[2012].value == 1.5 and "calibration factor" in column.warnings[0]


def test_typed_table_changes_only_the_cells_that_were_edited(access):
    drawn_at = access("member").records.length
    save(access("scientist"), "year,cpue\n2011,2")
    cells = {
        "name.1": "cpue",
        "value.1.1": "1.51",
        "value.1.2": "",
        "value.1.3": "0,8",
        "year.3": "2013",
    }
    cells |= {"year.1": "2011", "drawn.1": "2011", "year.2": "2012", "drawn.2": "2012"}
    save_edits(access("scientist"), typed.edits_from(access("member").records, drawn_at, cells))
    assert list(stored(access).revisions[-1].values.items())[-2:] == [(2011, 2), (2013, 0.8)]
    with pytest.raises(InputError, match="no year beside it"):
        typed.edits_from(access("member").records, drawn_at, cells | {"year.3": ""})


def test_expected_value_is_due_until_it_arrives_or_is_marked_not_surveyed(access):
    assert [(due.series.name, due.year) for due in values_due(access("member").records)] == [
        ("survey", 2012)
    ]
    save(access("scientist"), "year,survey,cpue\n2012,not surveyed,1.01")
    assert values_due(access("member").records) == []


def test_spare_column_with_a_fault_is_left_out_and_is_offered_again_once_mended(access):
    text = "year,cpue,ratio\n2013,0.8,Inf"
    cpue, ratio = preview(access, text).columns
    assert cpue.changes and not ratio.changes and "Row 2, column C: “Inf”" in ratio.warnings[0]
    with pytest.raises(InputError, match="Row 2, column C"):
        preview(access, text, matches={"ratio": "+new"})
    save(access("scientist"), text)
    assert stored(access).observations[2013].raw == 0.8
    assert "ratio" not in access("member").records.series
    assert preview(access, text.replace("Inf", "0.5")).columns[1].changes


@pytest.mark.parametrize(
    "text", ["year,survey,cpue\n2013,0.9,O.8", "year,survey,cpue,cv\n2013,0.9,0.8,O.8"]
)
def test_fault_bound_for_a_stored_series_is_refused_until_its_column_is_left_out(access, text):
    with pytest.raises(InputError, match=r"“cpue” cannot be saved.*Row 2, column .: “O.8”"):
        save(access("scientist"), text)
    shown = preview(access, text, matches={"cpue": "+skip"})
    assert [column.column for column in shown.changed] == ["survey"]
