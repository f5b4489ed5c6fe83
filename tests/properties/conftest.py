import pytest


@pytest.fixture(
    scope="session", params=["table", pytest.param("generated", marks=pytest.mark.slow)]
)
def kernel(request):
    """Event code is slow to compile for so many nets. `test_builds` holds it to the table's."""
    return request.param
