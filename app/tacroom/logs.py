"""The log: one JSON object to a line, on standard error."""

import json
import logging
import re
from datetime import UTC, datetime

HIDDEN = "[hidden]"
# Nothing of ours logs a secret. This is for what a library's error may quote.
_SECRETS = re.compile(
    r"(?<=://)[^/\s:@]*:[^\s@]+(?=@)"  # USER:PASSWORD in an address
    r"|(?:(?<=/invitations/)|(?<=/join/)|(?<=/reset/)|(?<=tacroom_))[\w-]{10,}"
    r"|(?:(?<=password=)|(?<=secret=)|(?<=code=)|(?<=token=))[^\s&]+"
    r"|(?<=DETAIL: ).*"  # PostgreSQL quotes the row
)


def without_secrets(text: str) -> str:
    return _SECRETS.sub(HIDDEN, text)


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "at": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": without_secrets(record.getMessage()),
        }
        if record.exc_info:
            line["exception"] = without_secrets(self.formatException(record.exc_info))
        line.update(getattr(record, "fields", {}))
        return json.dumps(line)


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
