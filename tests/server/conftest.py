import pytest

from tests.server.world import World


@pytest.fixture
def world(admin):
    return World(admin)
