"""Ctrl-C while a kernel compiles."""

import signal
from contextlib import suppress

import pytest

from routebound.models.deadline import Deadline


def test_an_interrupt_that_the_compiler_turns_into_an_error_ends_the_run():
    deadline = Deadline()
    with pytest.raises(RuntimeError), deadline.catching_ctrl_c():
        raise RuntimeError
    with deadline.catching_ctrl_c(), deadline.paused():
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        raise RuntimeError("no compiled object yet")
    assert deadline.interrupted
