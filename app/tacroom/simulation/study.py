"""A study is a trial on its fitted variants. It is split into parts, run, and put together."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tacroom.assessment.checklist import warnings_of
from tacroom.assessment.fitting import Fit, one_thread
from tacroom.assessment.model import Model
from tacroom.assessment.results import Progress, fit_variant, ignore_progress, stocks_of
from tacroom.errors import InputError
from tacroom.notation import exact, figure, percent
from tacroom.rules.stock_values import assumptions
from tacroom.simulation.futures import Futures, block_sizes
from tacroom.simulation.operating import OperatingModel
from tacroom.simulation.projection import project, projected_years
from tacroom.simulation.result_types import CandidateFigures, TrialResult
from tacroom.simulation.schema import Removal, TrialFile
from tacroom.simulation.stand_ins import stand_in_warnings
from tacroom.simulation.statistics import candidate_figures
from tacroom.simulation.summaries import Summary, pooled, summarise
from tacroom.simulation.trial import Trial

MAX_WORK = 1_000_000_000  # simulations × years × variants × candidates
_CHECKING_RUNS = 20
_RANKING_RUNS = 400


def _doubtful_tonnes(removal: Removal, largest_catch: float) -> float | None:
    """A catch in kilograms or thousands of tonnes gives figures that look like a finding."""
    previous_tac = removal.previous_tac or 0
    if 0 < previous_tac < largest_catch / 1000:
        return previous_tac
    largest_given = max(removal.constant or 0, previous_tac)
    if largest_given > 20 * largest_catch:
        return largest_given
    return None


def uncomputed_warnings(figures: CandidateFigures) -> Iterator[str]:
    """Each starts in lower case, so that it can follow a candidate's name."""
    for removal, cause in figures["causes"].items():
        variants = figures["variants"].values()
        share = max(variant["removals"][removal]["uncomputed"] for variant in variants)
        if share:
            how_often = percent(max(share, 0.001), signed=False)
            yield (
                f"in up to {how_often} of years the rule of {removal} gave no result, "
                f"and the limit stayed. {cause}"
            )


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
        """Each block has this many simulations."""
        return block_sizes(self.trial.file.simulations)

    @property
    def parts(self) -> list[tuple[str, int]]:
        """Each is a candidate and a block, and can be run anywhere."""
        parts = []
        for candidate in self.trial.candidates:
            for block in range(len(self.sizes)):
                parts.append((candidate, block))
        return parts

    def futures(self, block: int) -> Futures:
        return Futures(self.trial.file.seed, block, self.sizes[block])

    def summary(self, spec: TrialFile, futures: Futures, in_detail: bool = False) -> Summary:
        """Run one candidate on one block."""
        # A collapsed stock or a limit of zero gives 0 / 0, which the statistics allow for.
        with np.errstate(all="ignore"), one_thread():
            paths = project(self.trial, spec, self.models, futures)
            return summarise(spec, self.models, paths, in_detail)

    def figures(self, blocks: Iterable[Summary]) -> CandidateFigures:
        return candidate_figures(pooled(blocks), self.models, self.years)

    def check(self) -> None:
        """Refuse at once what is too large or would fail. A few simulations meet most faults."""
        candidates = self.trial.candidates
        work = self.trial.file.simulations * len(self.years) * len(self.models) * len(candidates)
        if work > MAX_WORK:
            raise InputError(
                f"Simulations × years × variants × candidates may be at most {MAX_WORK:,}, "
                f"and this trial has {work:,}."
            )
        for name in candidates:
            spec = self.trial.candidate(name)
            try:
                self.summary(spec, Futures(spec.seed, 0, min(self.sizes[0], _CHECKING_RUNS)))
            except InputError as error:
                if spec.candidates:
                    raise InputError(f"Candidate {name}: {error}") from None
                raise

    @cached_property
    def fit_warnings(self) -> list[str]:
        warnings = []
        for model in self.models:
            warnings += [f"{model.name}: {warning}" for warning in warnings_of(model.fit)]
        return warnings

    def _unit_warnings(self) -> list[str]:
        yearly_catch = self.models[0].stock.evidence.catches.sum(axis=1)
        largest = float(yearly_catch.max())
        warnings = []
        for candidate in self.trial.candidates:
            for name, removal in self.trial.candidate(candidate).removals.items():
                tonnes = _doubtful_tonnes(removal, largest)
                if tonnes is not None:
                    warnings.append(
                        f"The trial gives {name} {exact(tonnes)} t, and the model's largest "
                        f"yearly catch is {figure(largest)} t. Check that both are in tonnes."
                    )
        # Candidates share most of their removals.
        return list(dict.fromkeys(warnings))

    def _assumptions(self) -> list[str]:
        warnings = []
        for candidate in self.trial.candidates:
            for name, removal in self.trial.candidate(candidate).removals.items():
                if removal.rule:
                    rule = self.trial.rules[removal.rule]
                    assumed = assumptions(rule, removal.parameters)
                    assumed += stand_in_warnings(removal, rule, self.years[0])
                    warnings += [f"{candidate}, {name}: {warning}" for warning in assumed]
        return warnings

    def result(self, blocks_of: Callable[[str], Iterable[Summary]]) -> TrialResult:
        """`blocks_of` is asked for each candidate's detailed summaries, in the order of `parts`."""
        candidates = {name: self.figures(blocks_of(name)) for name in self.trial.candidates}
        warnings = self.fit_warnings + self._unit_warnings() + self._assumptions()
        for name, figures in candidates.items():
            warnings += [f"{name}: {warning}" for warning in uncomputed_warnings(figures)]
        return {
            "variants": candidates[self.trial.file.label]["variants"],
            "candidates": candidates,
            "descriptions": {model.name: self.model.describe(model.name) for model in self.models},
            "pessimistic": self.models[0].name,
            "simulations": self.trial.file.simulations,
            "depletion_limit": self.trial.file.depletion_limit,
            "warnings": warnings,
        }

    def run(self, progress: Progress = ignore_progress, in_detail: bool = True) -> TrialResult:
        """Run every part in this process, one block at a time so that memory stays level."""
        self.check()
        parts = self.parts

        def blocks_of(candidate: str) -> Iterator[Summary]:
            spec = self.trial.candidate(candidate)
            for block in range(len(self.sizes)):
                progress(parts.index((candidate, block)) / len(parts), f"Simulating {candidate}")
                yield self.summary(spec, self.futures(block), in_detail)

        return self.result(blocks_of)


def _worst_first(study: Study) -> Study:
    """A short run ranks the variants, since biomass alone does not say how one bears the catch."""
    if len(study.models) == 1:
        return study
    spec = study.trial.file
    summary = study.summary(spec, Futures(spec.seed, 0, _RANKING_RUNS))
    variants = study.figures([summary])["variants"]

    def safety(model: OperatingModel) -> tuple[float, float]:
        figures = variants[model.name]
        medians = [median for median in figures["depletion"].values() if median is not None]
        # Risk is rounded so that variants which all collapse are told apart by their medians.
        return round(figures["risk"], 2), min(medians)

    return replace(study, models=sorted(study.models, key=safety))


def study_of(
    trial: Trial, model: Model, values: Mapping[str, Mapping[str, float]] | None = None
) -> Study:
    """`values` are an earlier fit's parameters, by variant. Without them the model is fitted."""
    models = []
    for name, stock in stocks_of(model, trial.file.variants or model.variants).items():
        if values is None:
            fit = fit_variant(name, stock)
        elif name in values:
            fit = Fit(stock, stock.vector(values[name]))
        else:
            raise InputError(
                f"The variant {name} was not fitted. Choose from: {', '.join(values)}."
            )
        models.append(OperatingModel(name, fit))
    return _worst_first(Study(trial, model, models))
