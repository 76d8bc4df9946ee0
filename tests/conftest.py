import os
from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture(scope="session")
def read_data():
    """Return a reader of the real data sets, which may not be redistributed with the package."""
    folder = os.environ.get("SKCOPULA_DATA")
    if not folder:
        pytest.skip("needs the replication data: set SKCOPULA_DATA to its folder")

    def read(name):
        frame = pd.read_csv(Path(folder) / name)
        if "date" in frame:
            frame = frame.set_index(pd.to_datetime(frame.pop("date")))
        return frame

    return read
