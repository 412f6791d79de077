"""A variant of a model file becomes a population here. No other module chooses its kind."""

from tacroom.assessment.age_structured.biology import biology_of
from tacroom.assessment.age_structured.population import AgeStructured
from tacroom.assessment.evidence_reading import evidence_of
from tacroom.assessment.model import Columns
from tacroom.assessment.observed import ObservedPopulation
from tacroom.assessment.population import Array
from tacroom.assessment.schema import ModelFile


class Stock(ObservedPopulation):
    """This is the population that one variant describes, with its data checked."""

    population: AgeStructured

    def __init__(self, spec: ModelFile, columns: Columns, years_left_off: int = 0) -> None:
        self.spec = spec
        biology = biology_of(spec.biology)
        evidence = evidence_of(spec, columns, years_left_off)
        population = AgeStructured(spec, biology, evidence)
        super().__init__(population, evidence, columns, spec.recruitment, spec.msy_fleet)

    def shortened(self, years_left_off: int) -> "Stock":
        return Stock(self.spec, self.columns, years_left_off)

    def selectivity_tables(self, values: Array) -> dict[str, dict[str, list[float]]]:
        """Give selectivity at age by fleet and first year, for one set of `values`."""
        return self.population.selectivities.tables(self.population_values(values[:, None]))
