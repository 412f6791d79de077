"""The example trials run here on fits that are made once."""

from functools import cache

from tacroom.bundled import example_file
from tacroom.simulation.study import study_of
from tacroom.simulation.trial import read_trial, rule_from, with_rules
from tacroom.toml_files import overridden
from tests.support import published_model

MODEL = published_model()


@cache
def fitted_values():
    trial = read_trial(example_file("trial-bycatch.toml").decode(), example_file)
    whole = with_rules(
        trial.fields | {"variants": ["model1", "model3", "model4"]}, trial.rules.get, trial.history
    )
    return {model.name: model.fit.named for model in study_of(whole, MODEL).models}


def study(name, changes=None, **rules):
    trial = read_trial(example_file(f"trial-{name}.toml").decode(), example_file, simulations=300)
    fields = overridden(trial.fields | {"candidates": {}}, changes or {})
    trial = with_rules(
        fields, lambda rule: rules.get(rule) or rule_from(example_file, rule), trial.history
    )
    return study_of(trial, MODEL, fitted_values())


def figures(name, changes=None, variant="model3", **rules):
    return study(name, changes, **rules).run()["variants"][variant]
