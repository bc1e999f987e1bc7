"""The `celcli` command, and the one place where an error becomes an exit status."""

import atexit
import gc
import importlib
import os
import signal
import sys
import threading
from typing import Any, NoReturn

import click

from celcli._version import VERSION
from celcli.cli.console import BAD_INPUT, INTERRUPTED, NO_ANSWER, tell
from celcli.errors import CelcliError, NoFiniteLikelihood

# In the order of use. Each is the `command` of the module of that name in `commands`.
COMMANDS = (
    "init",
    "check",
    "simulate",
    "fit",
    "sample",
    "psd",
    "predict",
    "plot",
    "export",
    "report",
    "limits",
    "bic",
    "evidence",
    "batch",
    "summary",
    "schema",
)


class _Celcli(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        return importlib.import_module(f"celcli.cli.commands.{name}").command if name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        # Set before NumPy loads, this also saves starting a thread for every core.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Combing the libraries for garbage, as they load and at exit, would take a fifth of a short command's time.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        for stream in sys.stdout, sys.stderr:
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        if threading.current_thread() is threading.main_thread():
            previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # a scheduler's Ctrl-C
            ctx.call_on_close(lambda: signal.signal(signal.SIGTERM, previous))
        try:
            return super().invoke(ctx)
        except CelcliError as error:
            _stop(f"Error: {error}", NO_ANSWER if isinstance(error, NoFiniteLikelihood) else BAD_INPUT)
        except MemoryError:
            _stop("Error: out of memory. Use fewer points, walkers or steps.", BAD_INPUT)
        except KeyboardInterrupt:
            _stop("Interrupted.", INTERRUPTED)


def _stop(message: str, status: int) -> NoReturn:
    tell(message)
    raise click.exceptions.Exit(status)


def _show_version(ctx: click.Context, _: click.Parameter, is_asked: bool) -> None:
    if is_asked and not ctx.resilient_parsing:
        from celcli.solver.builds import chosen_build

        try:
            click.echo(f"celcli {VERSION} ({chosen_build()} build)")
        except CelcliError as error:
            _stop(f"Error: {error}", BAD_INPUT)
        ctx.exit()


@click.group(cls=_Celcli, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version, and the build in use.",
)
def main() -> None:
    """Gaussian-process inference on light curves.

    \b
    Start from a ready config:
      celcli init rotation -o rotation.yaml
      celcli fit rotation.yaml lc.fits
      celcli sample rotation.yaml lc.fits
      celcli report lc.rotation.h5 -o lc.html
    """
