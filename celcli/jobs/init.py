"""`celcli init`."""

from pathlib import Path

from celcli.config.templates import read_template
from celcli.output import check_output, replacing


def init(template: str, *, output: str | Path | None = None, overwrite: bool = False) -> str:
    """Return a ready config's text, and write it to `output` if that is given."""
    text = read_template(template)
    if output is not None:
        path = Path(output)
        check_output(path, overwrite=overwrite or (path.is_file() and path.read_bytes() == text.encode()))
        with replacing(path) as stream:
            stream.write(text.encode())
    return text
