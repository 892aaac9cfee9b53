import pytest

from swapway.cli.file_description import describe_file


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a new file. Each has its own name, since readings are cached by name."""

    def write(content, encoding="utf-8", suffix=".csv"):
        file = tmp_path / f"table{len(list(tmp_path.iterdir()))}{suffix}"
        file.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return file

    return write


@pytest.fixture
def inspect(write):
    def inspect(content, kind="prices", **settings):
        return describe_file(write(content), kind, settings)

    return inspect
