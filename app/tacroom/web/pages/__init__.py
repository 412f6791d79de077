"""The pages, by subject."""

from tacroom.web.pages import (
    account,
    audit,
    documents,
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
    for module in (
        reviews,
        documents,
        meetings,
        following,
        sign_in,
        account,
        people,
        stocks,
        series,
        uploads,
        procedures,
        audit,
    )
]
