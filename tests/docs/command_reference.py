"""The part of docs/commands.md that comes from the commands' own help. Run this to rewrite it."""

from pathlib import Path

import click

from celcli.cli import main

PAGE = Path(__file__).parents[2] / "docs" / "commands.md"
HEADING = "## Options\n"


def commands():
    root = click.Context(main, info_name="celcli", terminal_width=110, **main.context_settings)
    for name in main.list_commands(root):
        yield name, click.Context(main.get_command(root, name), root, name)


def page():
    sections = [f"\n### {name}\n\n```console\n{context.get_help()}\n```\n" for name, context in commands()]
    return PAGE.read_text(encoding="utf-8").partition(HEADING)[0] + HEADING + "".join(sections)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
