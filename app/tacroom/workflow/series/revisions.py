"""How new values combine with a series, and the revision that results."""

import math
from dataclasses import replace
from typing import Literal

from msgspec import UNSET, UnsetType

from tacroom.errors import ConflictError, InputError
from tacroom.intake.reading import Observation, Observations
from tacroom.notation import exact, percent
from tacroom.store import proving
from tacroom.store.entries.series import Description, Revision, SeriesDescribed, UploadSource
from tacroom.store.series import Series
from tacroom.workflow.fields import line, prose
from tacroom.workflow.stocks.access import StockAccess

# add: stored years that are not given stay.
# replace: they vanish.
# edit: they stay, and a year that is given as blank vanishes.
Mode = Literal["add", "replace", "edit"]


def observation_text(observation: Observation | None) -> str:
    """Write a value with its calibration, CV and note in brackets after it."""
    if observation is None:
        return "–"
    text = "not surveyed" if observation.not_surveyed else exact(observation.value)
    extras = []
    if observation.factor != 1:
        extras.append(f"{exact(observation.raw)} × {exact(observation.factor)}")
    if observation.cv is not None:
        extras.append(f"CV {percent(observation.cv, signed=False)}")
    if observation.note:
        extras.append(observation.note)
    if extras:
        text += f" ({'; '.join(extras)})"
    return text


def likely_mode(old: Observations, new: Observations) -> Mode:
    """A file that restates most of a series is a new version of it. Any other adds to it."""
    stored_years = _years_with_a_value(old)
    restated = stored_years & _years_with_a_value(new)
    if len(restated) <= len(stored_years) / 2:
        return "add"
    revised = [year for year in restated if new[year].raw != old[year].raw]
    revises_most = len(revised) > max(1, len(restated) / 2)
    has_every_year = len(stored_years) > 1 and stored_years <= set(new)
    if revises_most or has_every_year:
        return "replace"
    return "add"


def _years_with_a_value(observations: Observations) -> set[int]:
    return {year for year, observation in observations.items() if observation.raw is not None}


def merged(old: Observations, new: Observations, mode: Mode, is_complete: bool) -> Observations:
    """Give the series after saving. A complete file states every CV, note and calibration too."""
    if mode != "replace":
        result = dict(old)
    elif is_complete:
        result = {}
    else:
        # A plain file cannot say that a year was not surveyed, so such remarks stay.
        result = {year: observation for year, observation in old.items() if observation.raw is None}
    stored_years = _years_with_a_value(old)
    for year, observation in new.items():
        if mode == "add" and observation.raw is None and year in stored_years:
            continue
        if observation.is_empty:
            if mode == "edit":
                result.pop(year, None)
        elif is_complete:
            result[year] = observation
        else:
            result[year] = _keeping_annotations(old.get(year), observation)
    return dict(sorted(result.items()))


def _keeping_annotations(old: Observation | None, new: Observation) -> Observation:
    """A plain file says nothing of calibration, so the stored factor stays.

    A CV or note that the file lacks still belongs to a value that has not changed.
    """
    if old is None or old.raw is None or new.raw is None:
        return new
    is_old_value_calibrated = old.factor != 1 and math.isclose(
        new.raw, old.raw * old.factor, rel_tol=1e-9
    )
    if new.raw != old.raw and not is_old_value_calibrated:
        return replace(new, factor=old.factor)
    cv = old.cv if new.cv is None else new.cv
    return replace(old, cv=cv, note=new.note or old.note)


def record_revision(
    access: StockAccess,
    series: Series,
    observations: Observations,
    reason: str,
    source: UploadSource | None = None,
    restored_from: int | UnsetType = UNSET,
) -> None:
    """Give a series these observations, within a change that the caller has begun."""
    for year, observation in observations.items():
        prose(observation.note, f"the note for {year}", required=False, longest=2000)
        if not (math.isfinite(observation.value or 0) and math.isfinite(observation.cv or 0)):
            raise InputError(f"{series.label}, {year}: the value or its CV is too large to hold.")
    reason = prose(reason, "a reason for the change")
    # A revision holds its values as the text that will be stored, so making one can fail already.
    with proving.refusing_unfit("this change"):
        revision = Revision.following(series, observations, reason, source, restored_from)
    access.append(revision)


def restore_revision(
    access: StockAccess, name: str, number: int, latest_seen: int, reason: str
) -> None:
    """An old revision becomes the newest. Those between stay in the record."""
    with access.change("scientist") as records:
        series = records.series_named(name)
        latest = len(series.revisions)
        if latest != latest_seen:
            author = series.revision(latest).entry.author
            raise ConflictError(
                f"{author} has revised {series.label} since this page was drawn. Check it again."
            )
        observations = series.revision(number).observations
        if observations == series.observations:
            raise InputError(
                f"Revision {number} has the same values as the latest, "
                "so there is nothing to restore."
            )
        record_revision(access, series, observations, reason, restored_from=number)


def describe_series(
    access: StockAccess, name: str, label: str, unit: str, due_lag: int | None
) -> None:
    """With a `due_lag`, each review expects a value for that many years before its TAC year."""
    if due_lag is not None and not 0 <= due_lag <= 10:
        raise InputError("A value can be expected from 0 to 10 years before the TAC year.")
    with access.change("scientist") as records:
        series = records.series_named(name)
        label = line(label, "a label")
        unit = line(unit, "the unit", required=False)
        before = Description(series.label, series.unit, series.due_lag)
        if Description(label, unit, due_lag) != before:
            access.append(
                SeriesDescribed(series=name, label=label, unit=unit, due_lag=due_lag, before=before)
            )
