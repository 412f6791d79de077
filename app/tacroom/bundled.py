"""Where the migrations, templates and static files are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel holds them inside the package. In a checkout they lie at the top.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]

MIGRATIONS = _ROOT / "migrations"
TEMPLATES = _ROOT / "templates"
STATIC = _ROOT / "static"


def example_file(name: str) -> bytes:
    return (Path(__file__).parent / "examples" / name).read_bytes()
