"""Tunings of a saved trial."""

from collections.abc import Iterable
from typing import Any

from tacroom.assessment.results import Progress
from tacroom.notation import listing
from tacroom.simulation.tuning import Tuning, tuning_result
from tacroom.store.records import TRIAL, StockRecords
from tacroom.workflow.studies.trials import goal_of, study_from

Json = dict[str, Any]


class TuningWork:
    def __init__(self, records: StockRecords, inputs: Json) -> None:
        self.tuning = Tuning(
            study_from(records, records.study(TRIAL, inputs["trial"]).details), goal_of(inputs)
        )
        self.name, self.count = (
            f"Tuning of {listing(self.tuning.goal.vary)}"[:200],
            len(self.tuning.parts),
        )

    def check(self) -> None:
        self.tuning.check()

    def part(self, number: int, progress: Progress) -> Json:
        found = self.tuning.part(self.tuning.parts[number], progress)
        # They are frozen if the tuned rule is approved, which no trial will have run.
        return found | {"envelopes": self.tuning.envelopes(found)} if found["parameters"] else found

    def finish(self, parts: Iterable[Json]) -> tuple[Json, Json]:
        results = tuning_result(list(parts))
        found = [
            {key: own[key] for key in ("value", "parameters", "risk")}
            for own in results.get("sweep", [results])
        ]
        return {
            "found": found,
            "warnings": results["warnings"],
            "simulated": self.tuning.whole.model.file.simulated,
        }, results
