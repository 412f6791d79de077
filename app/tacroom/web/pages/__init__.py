"""The pages, by subject."""

from tacroom.web.pages import (
    account,
    answers,
    audit,
    circumstances,
    cpue,
    documents,
    fits,
    following,
    meetings,
    people,
    procedures,
    public,
    reviews,
    rule_editor,
    series,
    sign_in,
    single_sign_on,
    stocks,
    studies,
    trials,
    tunings,
    uploads,
)

# The editor's /procedures/new must come before /procedures/{procedure}.
_SUBJECTS = (
    reviews,
    answers,
    meetings,
    following,
    documents,
    rule_editor,
    procedures,
    stocks,
    series,
    uploads,
    audit,
)
_SCIENCE = (cpue, fits, trials, tunings, studies, circumstances)
ROUTERS = [
    module.router
    for module in (*_SUBJECTS, *_SCIENCE, sign_in, single_sign_on, account, people, public)
]
