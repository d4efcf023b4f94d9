"""The command, run as a user runs it."""

import subprocess
import sys

COMMAND = [sys.executable, "-m", "routebound"]


def routebound_command(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options)
