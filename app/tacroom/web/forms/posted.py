"""What a form sent."""

from starlette.datastructures import UploadFile


class Fields(dict[str, str]):
    """A posted form. An absent field is blank."""

    def __init__(self, pairs: list[tuple[str, str | UploadFile]]) -> None:
        super().__init__((key, value) for key, value in pairs if isinstance(value, str))
        self.pairs = pairs

    def __missing__(self, key: str) -> str:
        return ""

    def all(self, key: str) -> list[str]:
        return [value for name, value in self.pairs if name == key and isinstance(value, str)]

    def prefixed(self, prefix: str) -> dict[str, str]:
        return {
            key.removeprefix(prefix): value for key, value in self.items() if key.startswith(prefix)
        }

    def upload(self, key: str) -> UploadFile | None:
        return next(
            (
                v
                for name, v in self.pairs
                if name == key and isinstance(v, UploadFile) and v.filename
            ),
            None,
        )

    def files(self, key: str) -> dict[str, bytes]:
        uploads = (v for name, v in self.pairs if name == key and isinstance(v, UploadFile))
        return {upload.filename: upload.file.read() for upload in uploads if upload.filename}

    def file(self, key: str) -> tuple[str, bytes] | None:
        upload = self.upload(key)
        return (upload.filename or "", upload.file.read()) if upload else None
