"""CPUE standardisation: from haul records to an index by year.

`hauls.select_hauls` applies a specification (`spec`) to the records. `index.standardise` fits the
model to the hauls that remain. `diagnostics.analyse` does that and adds what a reviewer expects,
in the form that is stored (`results`).
"""
