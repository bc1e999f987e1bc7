"""The command line: parse, call one function, print. Modules here import heavy things only inside a command."""

from celcli.cli.group import main

__all__ = ["main"]
