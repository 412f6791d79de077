"""What a form sent."""

from starlette.datastructures import UploadFile


class Fields(dict[str, str]):
    """This is a posted form. An absent field is blank, and a repeated one has its last text."""

    def __init__(self, pairs: list[tuple[str, str | UploadFile]]) -> None:
        super().__init__()
        self.pairs = pairs
        for name, sent in pairs:
            if isinstance(sent, str):
                self[name] = sent

    def __missing__(self, key: str) -> str:
        return ""

    def all(self, key: str) -> list[str]:
        """Give every text that was sent under one name, in order."""
        return [sent for name, sent in self.pairs if name == key and isinstance(sent, str)]

    def prefixed(self, prefix: str) -> dict[str, str]:
        """Give the fields whose names start with a prefix, by the rest of their names."""
        fields = {}
        for name, text in self.items():
            if name.startswith(prefix):
                fields[name.removeprefix(prefix)] = text
        return fields

    def _uploads(self, key: str) -> list[UploadFile]:
        uploads = []
        for name, sent in self.pairs:
            # Where no file was chosen, a browser sends an empty one without a name.
            if name == key and isinstance(sent, UploadFile) and sent.filename:
                uploads.append(sent)
        return uploads

    def upload(self, key: str) -> UploadFile | None:
        """Give a file without reading it, for one that may be too large for memory."""
        uploads = self._uploads(key)
        if not uploads:
            return None
        return uploads[0]

    def file(self, key: str) -> tuple[str, bytes] | None:
        """Give a file's name and content."""
        upload = self.upload(key)
        if upload is None:
            return None
        return upload.filename or "", upload.file.read()

    def files(self, key: str) -> dict[str, bytes]:
        """Give the content of each file that was chosen in one field, by its name."""
        return {upload.filename or "": upload.file.read() for upload in self._uploads(key)}
