import pandas as pd
import pytest

from ppgfeat import read


@pytest.fixture
def read_as(tmp_path):
    """Write text, bytes or a table under a name, and read it."""

    def write_and_read(content, name="signal.csv", **options):
        text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read(tmp_path / name, **options)

    return write_and_read
