"""`celcli init`."""

from pathlib import Path

from celcli.config.templates import read_template
from celcli.files import check_output, replacing


def init(template: str, *, output: str | Path | None = None, overwrite: bool = False) -> str:
    """Give a ready config.

    Args: `template` is its name. `output` names a file to write it to, and `overwrite` lets that replace another.
    Returns: its text.
    """
    text = read_template(template)
    if output is not None:
        path = Path(output)
        check_output(path, overwrite=overwrite or (path.is_file() and path.read_bytes() == text.encode()))
        with replacing(path) as stream:
            stream.write(text.encode())
    return text
