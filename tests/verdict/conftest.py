import pytest

from in_units import SYSTEMS
from model_writer import Writer


@pytest.fixture(params=SYSTEMS, ids=str)
def w(request):
    """A writer of an empty model, in each system of units."""
    return Writer(request.param)
