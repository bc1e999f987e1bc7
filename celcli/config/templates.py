"""The ready configs."""

from pathlib import Path

from celcli.errors import CelcliError, did_you_mean


def _paths() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # Installed, they are inside the package; in a checkout, beside it.
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    paths = sorted(folder.glob("*.yaml"), key=lambda path: (path.stem.startswith("example"), path.stem))
    return {path.stem: path for path in paths}


def list_templates() -> dict[str, str]:
    """Return each ready config's name, and its first line, which says what it is for."""
    return {name: read_template(name).partition("\n")[0].lstrip("# ") for name in _paths()}


def read_template(name: str) -> str:
    paths = _paths()
    name = name.removesuffix(".yaml")
    if name not in paths:
        raise CelcliError(
            f"there is no ready config {name!r}. {did_you_mean(name, paths)}There are: {', '.join(paths)}."
        )
    return paths[name].read_text(encoding="utf-8")
