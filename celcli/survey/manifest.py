"""A manifest: a CSV file that lists targets, their files, and config keys of their own."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from celcli.data.formats.text.decode import decode
from celcli.errors import CelcliError
from celcli.files import first_bytes
from celcli.jobs.common.listener import Listener

_SUFFIXES = (".csv", ".tsv", ".txt")
_HEAD_BYTES = 32_768
_HEAD_LINES = 30
_DELIMITERS = ",;\t| "
_CONFIG_KEY = re.compile(r"seed|mean|\w[\w +-]*(\.\w[\w +-]*)+")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?( ?[^\W\d]+)?")
# How a spreadsheet is told that a cell is text: ="007" and '-1.
_MARKED_AS_TEXT = re.compile(r"""="(.*)"|'([=+\-@\d][^']*)""")


@dataclass(frozen=True, slots=True)
class ManifestRow:
    target: str  # empty where the file is to name it
    file: str  # as written
    settings: dict[str, str]  # config key → value
    place: str


def is_manifest(path: Path) -> bool:
    head = first_bytes(path, _HEAD_BYTES) if path.suffix.lower() in _SUFFIXES else b""
    if len(head) == _HEAD_BYTES:
        while not head[-2:].isascii():  # half a character would be valid in no Unicode encoding
            head = head[:-4]
    try:
        return bool(head) and _find_header(decode(head, str(path))) is not None
    except CelcliError:  # reading it as a light curve says what is wrong with it
        return False


def read_manifest(path: Path, listener: Listener) -> list[ManifestRow]:
    text = decode(path.read_bytes(), str(path))
    skipped, delimiter = _find_header(text) or (0, ",")
    (place, titles), *lines = _lines(text, skipped, delimiter, path)
    header = _column_names(titles)
    used = [name for name in header if name in ("target", "file") or _CONFIG_KEY.fullmatch(name)]
    if twice := next((name for name in used if used.count(name) > 1), None):
        raise CelcliError(f"{place}: there are two columns '{twice}'. Remove one.")
    if unused := [name for name in header if name and name not in used]:
        listener.note(f"{path}: these columns are not config keys, and are not used: {', '.join(unused)}")
    rows = [_row(header, used, cells, delimiter, place) for place, cells in lines if _column_names(cells) != header]
    if not rows:
        raise CelcliError(f"{path}: the manifest has a header but no rows. Add one for each file.")
    return rows


def _find_header(text: str) -> tuple[int, str] | None:
    """Return the number of lines above the header, and its delimiter.

    A light curve's preamble may mention a file too, so any line but the first must name `target` as well.
    """
    wanted = {"file"}
    for index, line in enumerate(text.split("\n", _HEAD_LINES)[:_HEAD_LINES]):
        if not line.strip(_DELIMITERS) or line.lower().startswith(("sep=", '"sep=')):
            continue
        is_comment = line.lstrip().startswith("#")
        for delimiter in _DELIMITERS if "file" in line.lower() else "":
            cells = next(csv.reader([line[:_HEAD_BYTES]], delimiter=delimiter, skipinitialspace=True))
            names = _column_names(cells)
            if delimiter == " " and set(names[:2]) != {"target", "file"}:
                continue  # a sentence
            if set(names) >= ({"target", "file"} if is_comment else wanted):
                return index, delimiter
        if not is_comment:
            wanted = {"target", "file"}
    return None


def _column_names(cells: list[str]) -> list[str]:
    names = [cell.strip().lstrip("#\ufeff").strip() for cell in cells]
    return [name.lower() if name.lower() in ("target", "file", "seed") else name for name in names]


def _lines(text: str, skipped: int, delimiter: str, path: Path) -> Iterator[tuple[str, list[str]]]:
    """Yield the header and each row below it that holds anything, with its place."""
    body = io.StringIO(text.split("\n", skipped)[-1])
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            filled = [cell for cell in cells if cell.strip()]
            is_comment = reader.line_num > 1 and re.match(r"\s*#(\s|#|$)", filled[0] if filled else "")
            if filled and not is_comment:
                yield f"{path}:{skipped + reader.line_num}", cells
    except csv.Error as error:
        raise CelcliError(f"{path}:{skipped + reader.line_num}: {error}. Look above for an unclosed quote.") from None


def _row(header: list[str], used: list[str], cells: list[str], delimiter: str, place: str) -> ManifestRow:
    if any(cell.strip() for cell in cells[len(header) :]):
        raise CelcliError(
            f"{place}: {len(cells)} cells lie under {len(header)} columns. Put a value that holds '{delimiter}' "
            "in double quotes."
        )
    given = {name: _plain(cell) for name, cell in zip_longest(header, cells, fillvalue="") if name in used}
    target, file = given.pop("target", ""), given.pop("file", "")
    if not file:
        raise CelcliError(f"{place}: the row names no file. Fill in its 'file', or remove it.")
    if "\n" in file:
        raise CelcliError(f"{place}: a file's name runs over several lines. Look above for an unclosed quote.")
    settings = {
        key: value.replace(",", ".") if delimiter != "," and _DECIMAL_COMMA.fullmatch(value) else value
        for key, value in given.items()
        if value
    }
    return ManifestRow(" ".join(target.split()), file, settings, place)


def _plain(cell: str) -> str:
    marked = _MARKED_AS_TEXT.fullmatch(cell := cell.strip())
    return marked[marked.lastindex or 0] if marked else cell
