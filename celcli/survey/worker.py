"""The program that a worker process runs: one task after another, for as long as its parent lives."""

import importlib
import json
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import NoReturn

from celcli.containers import plain
from celcli.errors import CelcliError
from celcli.files import replacing
from celcli.jobs.common.options import Options
from celcli.jobs.common.prepare import bind
from celcli.results.destination import Busy, OutputExists
from celcli.runtime import import_emcee_lightly
from celcli.survey.folder import COMPARISON_SUFFIXES, DONE, is_batch_folder, stamp
from celcli.survey.task import Failure, Task

_IDLE_SECONDS = 300  # a Dask worker outlives a batch that is killed, and this process should not
_LOCK_POLL_SECONDS = 0.2
_ONE_CORE = Options(threads=1)


def serve(descriptor: int) -> None:
    """Answer each task twice: when it is begun, and with its failure or None. Answer a plain call with its value."""
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    connection = Connection(descriptor)
    try:
        while connection.poll(_IDLE_SECONDS):
            if callable(task := connection.recv()):
                connection.send(_answer(task))
                continue
            work = load(task.job.kind)
            signal.signal(signal.SIGTERM, _interrupt_once)
            connection.send("begun")
            outcome = attempt(work, task)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            connection.send(outcome)
    except KeyboardInterrupt:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
    except (EOFError, ConnectionError):
        return


def _answer(call: Callable[[], object]) -> object:
    try:
        return call()
    except CelcliError as error:
        return CelcliError(str(error))


def _exit_with_parent() -> NoReturn:
    """End this process when its parent ends.

    The parent holds the other end of standard input and never writes, so this read ends when it does.
    """
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _interrupt_once(*_: object) -> NoReturn:
    """Raise KeyboardInterrupt on the first SIGTERM alone.

    A scheduler and the parent may both send SIGTERM, and the second must not break off the last checkpoint.
    """
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise KeyboardInterrupt


def load(kind: str) -> Callable[[Task], None]:
    """Import what this kind of job needs, before any star's clock runs."""
    if kind in COMPARISON_SUFFIXES:
        of_star = getattr(importlib.import_module(f"celcli.jobs.{kind}"), f"{kind}_of_star")

        def compare(task: Task) -> None:
            report = of_star(task.job.configs_for(task.target), task.target.files, task.job.option, _ONE_CORE)
            with replacing(task.result) as stream:
                stream.write(json.dumps(plain(report | {"target": task.target.name}), indent=2).encode())

        return compare
    if kind == "fit":
        from celcli.jobs.fit import fit_star as infer
    elif kind == "limits":
        from celcli.jobs.limits import limits_of_star as infer
    else:
        import_emcee_lightly()
        from celcli.jobs.sample import sample_star as infer

    def into_result(task: Task) -> None:
        star = bind(task.job.configs_for(task.target)[0], task.target.files, _ONE_CORE)
        while True:
            # The holder is another batch on this star, or a lost worker that has not yet ended.
            with suppress(Busy):
                infer(star, task.result, replace(_ONE_CORE, overwrite=task.run.overwrite))
                return
            time.sleep(_LOCK_POLL_SECONDS)

    return into_result


def attempt(work: Callable[[Task], None], task: Task) -> Failure | None:
    started, trace = time.monotonic(), None
    try:
        with suppress(OSError):  # absolute paths need no working folder
            os.chdir(task.run.working_folder)
        if not is_batch_folder(task.run.output):
            raise CelcliError(f"{task.run.output}: a worker does not see this folder. Use a shared file system.")
        # This is taken first, so that data which change meanwhile are not thought to be done. A result file holds the
        # digests of its data, and a comparison does not.
        record = task.record(is_hashed=task.job.kind in COMPARISON_SUFFIXES)
        work(task)
        replace(record, status=DONE, result_stamp=stamp(task.result)).save(task.result)
        return None
    except OutputExists as error:  # a batch's --overwrite would discard every other star's work too
        cause = f"{error.cause}. Move or delete that file to start this star afresh, or choose another folder with -o."
    except CelcliError as error:
        cause = str(error)
    except MemoryError:
        cause = "out of memory. Use fewer --jobs, points, walkers or steps."
    except Exception as error:
        cause, trace = f"a bug in celcli: {error!r}. Its record holds the traceback.", traceback.format_exc()
    return Failure(cause, time.monotonic() - started, trace)
