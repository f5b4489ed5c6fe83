import pytest

import spn


@pytest.fixture
def loaded(tmp_path):
    """What `spn.load` makes of a file with this content. Its suffix says nothing."""

    def load(content, **options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return spn.load(tmp_path / "file", **options)

    return load


@pytest.fixture(scope="session")
def reloaded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")

    def through(item, suffix="json"):
        spn.save(item, folder / f"saved.{suffix}")
        return spn.load(folder / f"saved.{suffix}")

    return through
