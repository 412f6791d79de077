"""What the model form starts with.

It draws the keys of the model's file as they were written, so a default stays a blank.
"""

from dataclasses import dataclass
from functools import cached_property

from tacroom.notation import plain
from tacroom.store.records import StockRecords
from tacroom.web.forms.model import NO_CATCH, FleetRow, IndexRow, LengthsRow, PeriodRow, Toml
from tacroom.web.forms.rows import ChangeRow
from tacroom.web.views.form_text import Option, change_rows, spaced, year_span
from tacroom.workflow.studies.fits import model_of
from tacroom.workflow.studies.inputs import FitSetup
from tacroom.workflow.studies.stored_series import stored_columns

_USUAL_CHANGES = (
    "biology.steepness",
    "biology.natural_mortality",
    "biology.maturity_age",
    "recruitment.sd",
)
_SAME_NAME = ("", "The series of the same name")


@dataclass(frozen=True)
class ModelForm:
    records: StockRecords
    start: str  # how the address names the earlier fit
    earlier: FitSetup | None

    blank_fleet = FleetRow()
    blank_period = PeriodRow()
    blank_index = IndexRow()
    blank_lengths = LengthsRow()
    blank_change = ChangeRow()

    @cached_property
    def fields(self) -> Toml:
        if self.earlier is None:
            return {"name": f"{self.records.name} stock model"}
        return model_of(self.earlier).fields

    @cached_property
    def texts(self) -> dict[str, str]:
        """Give the text in each field that is not in a list of rows, by the field's name."""
        biology = self.fields.get("biology", {})
        recruitment = self.fields.get("recruitment", {})
        mortality = biology.get("natural_mortality", [])
        if not isinstance(mortality, list):
            mortality = [mortality]
        texts = {
            "name": self.fields["name"],
            "source": self.fields.get("source", ""),
            "natural_mortality": spaced(mortality),
            "residual_years": year_span(recruitment.get("years", [])),
            "residual_sd": plain(recruitment.get("sd")),
            "msy_fleet": self.fields.get("msy_fleet", ""),
        }
        for key in ("plus_group", "maturity_age", "steepness"):
            texts[key] = plain(biology.get(key))
        for name, curve_keys in (("growth", ("linf", "k", "t0")), ("weight", ("a", "b"))):
            table = biology.get(name, {})
            for key in curve_keys:
                texts[f"{name}_{key}"] = plain(table.get(key))
            for key in ("at_age", "mid_year"):
                texts[f"{name}_{key}"] = spaced(table.get(key, []))
        return texts

    @property
    def has_tables_by_age(self) -> bool:
        return bool(self.texts["growth_at_age"] or self.texts["weight_at_age"])

    @property
    def has_further_evidence(self) -> bool:
        return any(self.fields.get(key) for key in ("recruitment", "lengths", "msy_fleet"))

    @property
    def data_options(self) -> list[Option]:
        options = [("", "The stock's series, as they are now")]
        if self.earlier is not None:
            options.append((self.start, f"As before: {self.earlier.origin}"))
        return options

    @property
    def data_chosen(self) -> str:
        """A model that was fitted to the stock's series takes their newest values."""
        if self.earlier is None or self.earlier.series:
            return ""
        return self.start

    @cached_property
    def columns(self) -> list[str]:
        names = sorted(stored_columns(self.records))
        if self.earlier is not None:
            names = [*self.earlier.data, *names]
        return list(dict.fromkeys(names))

    @property
    def column_options(self) -> list[Option]:
        return [(name, name) for name in self.columns]

    @property
    def catch_options(self) -> list[Option]:
        return [_SAME_NAME, *self.column_options, (NO_CATCH, "None: a survey's own gear")]

    @property
    def index_options(self) -> list[Option]:
        return [_SAME_NAME, *self.column_options]

    @property
    def cv_options(self) -> list[Option]:
        return [("", "None: estimate one"), *self.column_options]

    @property
    def fleets(self) -> list[FleetRow]:
        rows = []
        for name, fleet in self.fields.get("fleets", {}).items():
            if fleet.get("catch", True):
                rows.append(FleetRow(name, fleet.get("column", "")))
            else:
                rows.append(FleetRow(name, NO_CATCH))
        return rows

    @property
    def periods(self) -> list[PeriodRow]:
        rows = []
        for name, fleet in self.fields.get("fleets", {}).items():
            for period in fleet["selectivity"]:
                rows.append(_period_row(name, period))
        return rows

    @property
    def indices(self) -> list[IndexRow]:
        return [_index_row(name, index) for name, index in self.fields.get("indices", {}).items()]

    @property
    def lengths(self) -> list[LengthsRow]:
        samples = self.fields.get("lengths", {})
        return [_lengths_row(name, sample) for name, sample in samples.items()]

    @property
    def variants(self) -> list[ChangeRow]:
        rows = []
        for name, changes in self.fields.get("variants", {}).items():
            rows.extend(change_rows(name, changes))
        return rows

    @property
    def suggested_keys(self) -> list[str]:
        """These are the paths that a variant is likely to change."""
        keys = list(_USUAL_CHANGES)
        for name in self.fields.get("indices") or self.columns:
            if not name.endswith("_cv"):
                keys.append(f"indices.{name}.q")
        return keys


def _period_row(fleet: str, period: Toml) -> PeriodRow:
    first_year = str(period.get("from", ""))
    if "centre" in period:
        return PeriodRow(fleet, first_year, "bell", spaced([period["centre"], period["width"]]))
    if "mean_of" in period:
        return PeriodRow(fleet, first_year, "mean_of", spaced(period["mean_of"]))
    return PeriodRow(fleet, first_year, "at_age", spaced(period.get("at_age", [])))


def _index_row(name: str, index: Toml) -> IndexRow:
    return IndexRow(
        name,
        column=index.get("column", ""),
        fleet=index.get("fleet", ""),
        cv=index.get("cv", ""),
        extra="yes" if index.get("extra_variance") else "",
        q=plain(index.get("q")),
    )


def _lengths_row(name: str, sample: Toml) -> LengthsRow:
    # The table has tabs, as it would if it were pasted from a spreadsheet.
    table = ""
    for year, counts in sample.get("observed", {}).items():
        cells = "\t".join(plain(count) for count in counts)
        table += f"{year}\t{cells}\n"
    return LengthsRow(
        name,
        fleet=sample.get("fleet", ""),
        edges=spaced(sample.get("edges", [])),
        cv=plain(sample.get("cv")),
        weight=plain(sample.get("weight")),
        table=table,
    )
