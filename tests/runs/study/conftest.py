import pytest

from clusterers import Spy


@pytest.fixture
def calls():
    """What every `Spy` in this process has been given."""
    Spy.calls.clear()
    return Spy.calls
