"""The pages, by subject."""

from tacroom.web.pages import (
    account,
    audit,
    following,
    meetings,
    people,
    procedures,
    reviews,
    series,
    sign_in,
    stocks,
    uploads,
)

ROUTERS = [
    module.router
    for module in (reviews, meetings, following, sign_in, account, people, stocks, series, uploads, procedures, audit)
]
