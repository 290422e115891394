import pytest

from splinetraj_ros import load_mission


@pytest.fixture
def write(tmp_path):
    """Put text or bytes in a file, exactly as given, and return its path."""

    def write(content, name="route.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def refused(write):
    """Assert that a file is refused in one line that gives its name, the line and the cause."""

    def refused(content, name, line, cause):
        path = write(content, name)
        with pytest.raises(ValueError, match=cause) as caught:
            load_mission(path)
        assert str(caught.value).startswith(f"{path}, line {line}: " if line else f"{path}: ")
        assert "\n" not in str(caught.value)

    return refused


@pytest.fixture
def shared(request):
    """Find a file that lies beside the repository, or skip."""

    def shared(name):
        path = request.config.rootpath.parent / "shared" / name
        if not path.exists():
            pytest.skip(f"{name} is not part of the repository, and is not in ../shared")
        return path

    return shared
