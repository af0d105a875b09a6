import gc
import os
import signal

import pytest

from cellprice.cli.main import main
from forks.programs import forking

NOT_QUICK = ("slow", "docker", "browser", "rig")
MOST_WORKERS = 8

# A shell's background job ignores SIGINT, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption(
        "--all", action="store_true", help="also the slow tests, and those that need tools"
    )


def is_plain(config):
    named = config.args_source == pytest.Config.ArgsSource.ARGS
    return not (named or config.option.markexpr or config.option.keyword or config.option.all)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """Only a plain run is spread over the cores, so that a named test has the machine to itself."""
    return min(os.cpu_count() or 1, MOST_WORKERS) if is_plain(config) else 0


def pytest_collection_modifyitems(config, items):
    """A plain run leaves out what takes long. Naming a test or a marker brings it back."""
    gc.freeze()  # or every full collection looks through all that the tests import
    gc.set_threshold(20_000)
    long = {item for item in items if any(map(item.get_closest_marker, NOT_QUICK))}
    if is_plain(config):
        config.hook.pytest_deselected(items=list(long))
        items[:] = [item for item in items if item not in long]
    elif hasattr(config, "workerinput"):
        # Workers take whole files. With the short ones last, they end together.
        long_files = {item.path for item in long}
        items.sort(key=lambda item: item.path not in long_files)


@pytest.fixture(scope="session", autouse=True)
def _forking():
    with forking():
        yield


@pytest.fixture
def saved(tmp_path):
    """Writes a file and gives its path."""

    def save(content, encoding="utf-8", name="sample.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def cellprice(capsys):
    """Runs the command line, and gives its output or, for status 2, its error."""

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as ended:
            main([str(each) for each in arguments])
        output = capsys.readouterr()
        assert ended.value.code == status, output.err
        return output.err if status else output.out

    return run
