"""How new values combine with a series, and the revision that results."""

import math
from dataclasses import replace
from typing import Any, Literal

from tacroom.errors import ConflictError, InputError
from tacroom.intake.reading import Observation, Observations
from tacroom.notation import exact, percent
from tacroom.store.entries.series import changes_between as changes_between
from tacroom.store.series import Series
from tacroom.workflow.fields import line, prose
from tacroom.workflow.stocks.access import StockAccess

# add: years not given stay. replace: they vanish. edit: they stay, and a year given as blank vanishes.
Mode = Literal["add", "replace", "edit"]


def observation_text(observation: Observation | None) -> str:
    if observation is None:
        return "–"
    extras = [
        f"{exact(observation.raw)} × {exact(observation.factor)}"
        if observation.factor != 1
        else "",
        f"CV {percent(observation.cv, signed=False)}" if observation.cv is not None else "",
        observation.note,
    ]
    value = "not surveyed" if observation.not_surveyed else exact(observation.value)
    return f"{value} ({'; '.join(filter(None, extras))})" if any(extras) else value


def likely_mode(old: Observations, new: Observations) -> Mode:
    """A file that restates most of a series is a new version of it. One with a few years only adds to it."""
    had = {year for year, observation in old.items() if observation.raw is not None}
    shared = [year for year in had if year in new and new[year].raw is not None]
    revised = sum(new[year].raw != old[year].raw for year in shared)
    restated = len(shared) > len(had) / 2 and revised > max(1, len(shared) / 2)
    return (
        "replace"
        if restated or (len(had) > 1 and had <= set(new) and len(shared) > len(had) / 2)
        else "add"
    )


def _keeping_annotations(old: Observation | None, new: Observation) -> Observation:
    """A plain file says nothing of calibration, and a CV or note that it lacks still belongs to an unchanged value."""
    if old is None or old.raw is None or new.raw is None:
        return new
    if new.raw == old.raw or (
        old.factor != 1 and math.isclose(new.raw, old.raw * old.factor, rel_tol=1e-9)
    ):
        return replace(old, cv=old.cv if new.cv is None else new.cv, note=new.note or old.note)
    return replace(new, factor=old.factor)


def merged(old: Observations, new: Observations, mode: Mode, is_complete: bool) -> Observations:
    if mode == "replace":
        result = {} if is_complete else {year: o for year, o in old.items() if o.raw is None}
    else:
        result = dict(old)
    for year, observation in new.items():
        if mode == "add" and observation.raw is None and year in old and old[year].raw is not None:
            continue
        if not observation.is_empty:
            result[year] = (
                observation if is_complete else _keeping_annotations(old.get(year), observation)
            )
        elif mode == "edit":
            result.pop(year, None)
    return dict(sorted(result.items()))


def record_revision(
    access: StockAccess, series: Series, observations: Observations, reason: str, **more: Any
) -> None:
    for year, observation in observations.items():
        prose(observation.note, f"the note for {year}", required=False, longest=2000)
        if not all(math.isfinite(x) for x in (observation.value or 0, observation.cv or 0)):
            raise InputError(f"{series.label}, {year}: the value or its CV is too large to hold.")
    changes = {
        str(change.year): {"before": change.before and change.before.as_json(), "kind": change.kind}
        for change in changes_between(series.observations, observations)
    }
    access.record(
        "series_revised",
        series=series.name,
        label=series.label,
        revision=len(series.revisions) + 1,
        values={str(year): observation.as_json() for year, observation in observations.items()},
        changes=changes,
        reason=prose(reason, "a reason for the change"),
        **more,
    )


def restore_revision(
    access: StockAccess, name: str, number: int, latest_seen: int, reason: str
) -> None:
    """An old revision becomes the newest. Those between stay in the record."""
    with access.change("scientist") as records:
        series = records.series_named(name)
        if len(series.revisions) != latest_seen:
            author = series.revision(len(series.revisions)).entry.author
            raise ConflictError(
                f"{author} has revised {series.label} since this page was drawn. Check it again."
            )
        observations = series.revision(number).observations
        if observations == series.observations:
            raise InputError(
                f"Revision {number} has the same values as the latest, so there is nothing to restore."
            )
        record_revision(access, series, observations, reason, restored_from=number)


def describe_series(
    access: StockAccess, name: str, label: str, unit: str, due_lag: int | None
) -> None:
    if due_lag is not None and not 0 <= due_lag <= 10:
        raise InputError("A value can be expected from 0 to 10 years before the TAC year.")
    with access.change("scientist") as records:
        series = records.series_named(name)
        before = {"label": series.label, "unit": series.unit, "due_lag": series.due_lag}
        after = {
            "label": line(label, "a label"),
            "unit": line(unit, "the unit", required=False),
            "due_lag": due_lag,
        }
        if after != before:
            access.record("series_described", series=name, before=before, **after)
