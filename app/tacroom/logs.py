"""The log: one JSON object to a line, on standard error."""

import json
import logging
import re
from datetime import UTC, datetime

# Nothing of ours logs a secret. This is for what a library's error may quote.
_SECRETS = re.compile(
    r"(?<=://)[^/\s:@]*:[^\s@]+(?=@)"
    r"|(?:(?<=/invitations/)|(?<=/join/)|(?<=/reset/)|(?<=tacroom_))[\w-]{10,}"
    r"|(?:(?<=password=)|(?<=secret=)|(?<=code=)|(?<=token=))[^\s&]+"
    r"|(?<=DETAIL: ).*"  # PostgreSQL quotes the row
)


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        texts = {"message": record.getMessage()}
        if record.exc_info:
            texts["exception"] = self.formatException(record.exc_info)
        line = {
            "at": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            **{key: _SECRETS.sub("[hidden]", text) for key, text in texts.items()},
        }
        return json.dumps(line | getattr(record, "fields", {}))


def start_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    # At a lower level, libraries would log addresses and the arguments of jobs.
    logging.basicConfig(
        level=max(logging.WARNING, logging.getLevelName(level.upper())),
        handlers=[handler],
        force=True,
    )
    logging.getLogger("tacroom").setLevel(level.upper())
    logging.captureWarnings(True)


def log(level: int, message: str, **fields: object) -> None:
    logging.getLogger("tacroom").log(level, message, extra={"fields": fields})
