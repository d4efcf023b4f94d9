import os
import signal
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from kernel_cache import reopen

# The same cases on every run. HYPOTHESIS_PROFILE=thorough draws many fresh ones.
common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=20, derandomize=True, **common)
settings.register_profile("thorough", max_examples=int(os.environ.get("EXAMPLES", "1000")), **common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

# Thousands of tiny solves each touch a few bytes of large tables, and would clear 2 MB for each.
os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """The whole suite needs nearly every kernel, and its workers would wait for one another to compile them."""
    config = session.config
    is_whole = config.args_source == config.ArgsSource.TESTPATHS and not config.option.keyword
    if is_whole and config.pluginmanager.has_plugin("dsession"):  # in the process that starts the workers
        # If it fails, the tests that need the kernel will say why.
        subprocess.run([sys.executable, "-P", "-m", "routebound", "compile"], check=False)


@pytest.fixture(scope="session", autouse=True)
def plain_processes():
    """The processes that tests start see no SciPy, as in an installation without extras. They start sooner too."""
    with suppress(ImportError):  # this process keeps it, unless a test started it
        import_module("scipy")
    folder = str(Path(__file__).parent / "support" / "plain")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", folder, prepend=os.pathsep)
        patch.setattr(sys, "path", [folder, *sys.path])  # a batch's workers copy ours
        yield


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_as_in_a_terminal():
    """A background shell ignores it, and so would the tests and the processes that they start."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ROUTEBOUND_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda _: str(tmp_path / "users"))
    yield reopen()
    monkeypatch.undo()
    reopen()


@pytest.fixture
def batches_in_this_process(monkeypatch):
    from process import in_this_process

    monkeypatch.setattr(import_module("routebound.verbs.bench.batch"), "locally", in_this_process)


@pytest.fixture
def file(tmp_path):
    def write(content, name="input.dat"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def messages_with_flags(monkeypatch):
    """For tests that call Python, and hold the messages to their wording on the command line."""
    monkeypatch.delattr(import_module("routebound").InputError, "__str__")
