import pytest

from fixedmargins.inference.conditional import _sources


@pytest.fixture
def drawing(monkeypatch):
    """Make the conditional fit draw tables even where it could enumerate them, so that brute force can check it."""
    monkeypatch.setattr(_sources, "_counted", lambda free, options: None)
