import json

import click

from celcli.cli import options
from celcli.cli.console import Console, until_reader_leaves


@click.command("schema")
@options.output("Write the schema here, and do not print it.")
@options.overwrite("Replace the output even if it is not an older schema.")
@options.printing
def command(console: Console, output: str | None, overwrite: bool) -> None:
    """Give the JSON Schema of a config, for an editor.

    \b
    With it, an editor completes and checks a config that starts with this line:
      # yaml-language-server: $schema=FILE
    """
    from celcli.jobs.schema import schema

    path = None if output == "-" else output
    found = schema(output=path, overwrite=overwrite, listener=console)
    with until_reader_leaves():
        console.finish(
            *(({"output": path}, [f"Wrote {path}"]) if path else (found, json.dumps(found, indent=1).splitlines()))
        )
