import click

from celcli.cli import options
from celcli.cli.console import Console
from celcli.present.text import table


@click.command("init")
@click.argument("template", required=False)
@options.output("Write the config here, and do not print it.")
@options.overwrite()
@options.printing
def command(console: Console, template: str | None, output: str | None, overwrite: bool) -> None:
    """Print or write a ready config. With no name, list them."""
    from celcli.config.templates import list_templates
    from celcli.jobs.init import init

    if template is None:
        if output:
            raise click.UsageError(f"name the config to write, one of: {', '.join(list_templates())}.")
        rows = [[name, purpose] for name, purpose in list_templates().items()]
        then = ["init", "rotation", "-o", "rotation.yaml"]
        console.finish({"templates": list_templates()}, table(["name", "for"], rows, "<<"), then)
    elif output in (None, "-"):
        text = init(template)
        console.finish({"template": template, "text": text}, text.splitlines())
    else:
        init(template, output=output, overwrite=overwrite)
        console.finish({"template": template, "output": output}, [f"Wrote {output}"], ["fit", output, "DATA"])
