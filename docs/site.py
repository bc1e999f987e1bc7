"""A hook for MkDocs: the README is the site's first page, so that it is written once."""

from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]


def on_files(files, config):
    readme = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=readme))
    for name in "CITATION.cff", "LICENSE":
        files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))
    return files
