"""What the API's bodies have in common."""

from datetime import datetime
from typing import Annotated, TypedDict

from pydantic import BaseModel, ConfigDict, Field

from tacroom.notation import FIRST_YEAR, LAST_YEAR
from tacroom.store.entries.base import Record

YearField = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
Amount = Annotated[float, Field(strict=True)]  # so that true is not 1


class Body(BaseModel):
    """A misspelt key is refused, since ignoring it could change a figure."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Refusal(BaseModel):
    detail: str
    changes: list[str] = Field(description="With status 409: what changed in the meantime")
    option: str | None = Field(
        None, description="For a file that can be read in two ways: the option that settles it"
    )
    choices: dict[str, str] | None = None


class Recorded(BaseModel):
    author: str
    at: datetime
    reason: str


class _RecordedFields(TypedDict):
    author: str
    at: datetime
    reason: str


def recorded(record: Record) -> _RecordedFields:
    """Give the fields that a model has from `Recorded`."""
    return {"author": record.entry.author, "at": record.entry.at, "reason": record.reason_given}
