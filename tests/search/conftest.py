import os

import pytest


@pytest.fixture(params=range(int(os.environ.get("SEARCH_SEEDS", "2"))))
def seed(request):
    """Set SEARCH_SEEDS for a wider sweep."""
    return request.param
