"""A trial on its fitted variants: the unit that is run, split into parts, and put together again."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tacroom.assessment.fitting import Fit, one_thread
from tacroom.assessment.model import Model
from tacroom.assessment.results import Progress, fit_variant, stocks_of, warnings_of
from tacroom.errors import InputError
from tacroom.notation import exact, figure, percent
from tacroom.simulation import statistics
from tacroom.simulation.futures import Futures, block_sizes
from tacroom.simulation.operating import OperatingModel
from tacroom.simulation.projection import project, projected_years
from tacroom.simulation.schema import TrialFile
from tacroom.simulation.statistics import Result, Summary
from tacroom.simulation.trial import Trial

MAX_WORK = 1_000_000_000  # simulations × years × variants × candidates
_RANKING_RUNS = 400


@dataclass(frozen=True, eq=False)
class Study:
    trial: Trial
    model: Model
    models: list[OperatingModel]  # the most pessimistic first

    @cached_property
    def years(self) -> range:
        return projected_years(self.trial.file, self.models)

    @cached_property
    def sizes(self) -> list[int]:
        return block_sizes(self.trial.file.simulations)

    @property
    def parts(self) -> list[tuple[str, int]]:
        """Each is a candidate and a block, and can be run anywhere."""
        return [(name, block) for name in self.trial.candidates for block in range(len(self.sizes))]

    def futures(self, block: int) -> Futures:
        return Futures(self.trial.file.seed, block, self.sizes[block])

    def summary(self, spec: TrialFile, futures: Futures, in_detail: bool = False) -> Summary:
        with np.errstate(all="ignore"), one_thread():
            return statistics.summarise(
                spec, self.models, project(self.trial, spec, self.models, futures), in_detail
            )

    def figures(self, blocks: Iterable[Summary]) -> Result:
        return statistics.figures(statistics.pooled(blocks), self.models, self.years)

    def check(self) -> None:
        """Refuse at once what is too large, and what would fail: a few simulations meet most faults."""
        work = (
            self.trial.file.simulations
            * len(self.years)
            * len(self.models)
            * len(self.trial.candidates)
        )
        if work > MAX_WORK:
            raise InputError(
                f"Simulations × years × variants × candidates may be at most {MAX_WORK:,}, and this trial has {work:,}."
            )
        for name in self.trial.candidates:
            spec = self.trial.candidate(name)
            try:
                self.summary(spec, Futures(spec.seed, 0, min(self.sizes[0], 20)))
            except InputError as error:
                raise InputError(
                    f"Candidate {name}: {error}" if spec.candidates else str(error)
                ) from None

    @cached_property
    def fit_warnings(self) -> list[str]:
        return [f"{own.name}: {warning}" for own in self.models for warning in warnings_of(own.fit)]

    def _unit_warnings(self, candidate: str) -> Iterator[str]:
        """A catch in kilograms or thousands of tonnes gives figures that look like a finding."""
        largest = float(self.models[0].stock.evidence.catches.sum(axis=1).max())
        for name, own in self.trial.candidate(candidate).removals.items():
            is_tiny = 0 < (own.previous_tac or 0) < largest / 1000
            given = own.previous_tac if is_tiny else max(own.constant or 0, own.previous_tac or 0)
            if given and (is_tiny or given > 20 * largest):
                yield (
                    f"The trial gives {name} {exact(given)} t, and the model's largest yearly catch is "
                    f"{figure(largest)} t. Check that both are in tonnes."
                )

    def result(self, blocks_of: Callable[[str], Iterable[Summary]]) -> Result:
        candidates = {name: self.figures(blocks_of(name)) for name in self.trial.candidates}
        units = dict.fromkeys(text for name in candidates for text in self._unit_warnings(name))
        warnings = [*self.fit_warnings, *units]
        for name, own in candidates.items():
            warnings += [f"{name}: {text}" for text in uncomputed_warnings(own)]
        return {
            "variants": candidates[self.trial.file.label]["variants"],
            "candidates": candidates,
            "descriptions": {own.name: self.model.describe(own.name) for own in self.models},
            "pessimistic": self.models[0].name,
            "simulations": self.trial.file.simulations,
            "depletion_limit": self.trial.file.depletion_limit,
            "warnings": warnings,
        }

    def run(self, progress: Progress = lambda *_: None, in_detail: bool = True) -> Result:
        self.check()
        place = {part: at / len(self.parts) for at, part in enumerate(self.parts)}

        def blocks_of(name: str) -> Iterator[Summary]:
            for block in range(len(self.sizes)):
                progress(place[name, block], f"Simulating {name}")
                yield self.summary(self.trial.candidate(name), self.futures(block), in_detail)

        return self.result(blocks_of)


def uncomputed_warnings(figures: Result) -> Iterator[str]:
    for removal, cause in figures["causes"].items():
        if share := max(
            own["removals"][removal]["uncomputed"] for own in figures["variants"].values()
        ):
            often = percent(share, False) if share >= 0.001 else "0.1%"
            yield f"in up to {often} of years the rule of {removal} gave no result, and the limit stayed. {cause}"


def study_of(
    trial: Trial, model: Model, values: Mapping[str, Mapping[str, float]] | None = None
) -> Study:
    """On the parameter values of an earlier fit, by variant. Without them the model is fitted now."""
    models = []
    for name, stock in stocks_of(model, trial.file.variants or model.variants).items():
        if values is not None and name not in values:
            raise InputError(
                f"The variant {name} was not fitted. Choose from: {', '.join(values)}."
            )
        own = fit_variant(name, stock) if values is None else Fit(stock, stock.vector(values[name]))
        models.append(OperatingModel(name, own))
    return _worst_first(Study(trial, model, models))


def _worst_first(study: Study) -> Study:
    """By a short run of the trial as written, since a variant's biomass alone does not say how it bears the catch."""
    if len(study.models) == 1:
        return study
    spec = study.trial.file
    figures = study.figures([study.summary(spec, Futures(spec.seed, 0, _RANKING_RUNS))])["variants"]
    order = {
        name: (round(own["risk"], 2), min(own["depletion"].values()))
        for name, own in figures.items()
    }
    return replace(study, models=sorted(study.models, key=lambda own: order[own.name]))
