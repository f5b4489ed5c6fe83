import pytest

from tests.mutations import FAULTS, ROOT


@pytest.mark.parametrize("name", FAULTS)
def test_each_planted_fault_still_has_one_place_to_go(name):
    path, right, _ = FAULTS[name]
    assert (ROOT / "spn" / path).read_text().count(right) == 1
