"""Hooks for a batch's worker processes, which Python loads when this folder is on PYTHONPATH.

Each try for a lock is logged, and each opening of a file in stars/. A star named *fatal* kills its worker, and one
named *held* hangs until the file `release` exists.
"""

import os
import signal
import sys
import time
from pathlib import Path


def _on_event(event, arguments):
    if event == "fcntl.flock":
        with Path("locks.log").open("a") as log:
            log.write("tried\n")
    if event != "open" or not str(arguments[0]).startswith("stars/") or "celcli.survey.worker" not in sys.modules:
        return
    name = Path(arguments[0]).stem
    with Path("reads.log").open("a") as log:
        log.write(f"{os.getpid()} {name}\n")
    if "fatal" in name:
        os.kill(os.getpid(), signal.SIGKILL)
    while "held" in name and not Path("release").exists():
        time.sleep(0.01)


sys.addaudithook(_on_event)
