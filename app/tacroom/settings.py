"""Settings that come from the environment."""

from pathlib import Path

from platformdirs import user_data_path
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TACROOM_", env_ignore_empty=True)

    database_url: str | None = None
    public_url: str | None = None


def default_data_dir(demo: bool) -> Path:
    return user_data_path("tacroom", appauthor=False) / ("demo" if demo else "data")
