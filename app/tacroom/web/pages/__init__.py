"""The pages, by subject."""

from tacroom.web.pages import (
    account,
    audit,
    cpue,
    documents,
    following,
    meetings,
    people,
    procedures,
    reviews,
    rule_editor,
    series,
    sign_in,
    stocks,
    uploads,
)

# The editor's /procedures/new must come before /procedures/{procedure}.
_SUBJECTS = (reviews, meetings, following, documents, rule_editor, procedures, stocks, series, uploads, audit)
ROUTERS = [module.router for module in (*_SUBJECTS, cpue, sign_in, account, people)]
