"""Settings that come from the environment."""

import re
from pathlib import Path
from typing import Literal, Self

from platformdirs import user_data_path
from pydantic import ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from tacroom.errors import InputError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TACROOM_", env_ignore_empty=True)

    database_url: str | None = None
    postgres_programs: Path | None = None
    public_url: str | None = None
    log_level: Literal["info", "warning", "error"] = "warning"
    oidc_issuer: str | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: str | None = None
    oidc_name: str = "your organisation"

    @field_validator("public_url")
    @classmethod
    def _is_an_address(cls, url: str | None) -> str | None:
        if not url:
            return url
        if not re.fullmatch(r"https?://[^/?#@\s]+(/[\w.~-]+)*/?", url, re.ASCII):
            raise ValueError("write an address such as https://example.org/tacroom")
        return url.rstrip("/")

    @field_validator("oidc_issuer")
    @classmethod
    def _is_safe_to_trust(cls, url: str | None) -> str | None:
        if url and not re.match(r"https://.|http://(localhost|127\.0\.0\.1)([:/]|$)", url):
            raise ValueError("the provider's address must start with https://")
        return url

    @model_validator(mode="after")
    def _single_sign_on_is_whole(self) -> Self:
        parts = (self.oidc_issuer, self.oidc_client_id, self.oidc_client_secret)
        if any(parts) and not (all(parts) and self.public_url):
            raise ValueError(
                "Single sign-on needs all of TACROOM_OIDC_ISSUER, TACROOM_OIDC_CLIENT_ID, "
                "TACROOM_OIDC_CLIENT_SECRET and TACROOM_PUBLIC_URL"
            )
        return self


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        fault = error.errors()[0]
        place = "".join(f"TACROOM_{name}: ".upper() for name in fault["loc"])
        raise InputError(f"{place}{fault['msg'].removeprefix('Value error, ')}.") from None


def default_data_dir(demo: bool) -> Path:
    return user_data_path("tacroom", appauthor=False) / ("demo" if demo else "data")
