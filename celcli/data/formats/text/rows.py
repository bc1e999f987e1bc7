"""The rows of a CSV, TSV or space-separated table."""

import warnings
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import chain, islice

import numpy as np

from celcli.data.formats import numerals
from celcli.data.formats.numerals import Numbers
from celcli.data.formats.table import Column, Table, quoted
from celcli.data.formats.text.layout import Layout, find_layout
from celcli.data.formats.text.lines import COMMENT, WHITESPACE, is_filler, split_cells
from celcli.errors import CelcliError

_FORMATS = {",": "CSV", ";": "CSV", "\t": "TSV", "|": "text", WHITESPACE: "text"}
_BLOCK_SIZE = 1 << 18  # characters split into lines at a time
_BLOCK_ROWS = 10_000
_MAX_LINES_IN_A_CELL = 20
_CELL_END = "\x00"  # decoded text never holds it
_GAP = "+nAN"  # a number to NumPy, and so spelt that a column of text can be rid of it


def read_delimited(text: str, path: str, decimal: str) -> Table:
    return read_rows(text, path, find_layout(text, path, decimal), decimal)


def read_rows(text: str, path: str, layout: Layout, decimal: str) -> Table:
    body = _Body(text, path, layout, decimal)
    return Table(
        path=path,
        format=_FORMATS[layout.separator],
        rows=body.count_rows(),
        columns=[
            Column(
                index,
                title,
                unit,
                partial(body.numbers, index),
                partial(body.cells, index),
                partial(body.sample, index),
            )
            for index, (title, unit) in enumerate(zip(layout.titles, layout.units, strict=True))
        ],
        notes=layout.notes,
        warnings=layout.warnings,
        commented_units=layout.commented_units,
        commented_names=layout.commented_names,
        find_line=body.find_line,
    )


def _lines_of(block: str) -> list[str]:
    """Split a block into lines. Only within quotes does a line's end matter to NumPy."""
    return [line + "\n" for line in block.split("\n")] if '"' in block else block.split("\n")


class _Body:
    """Reads a regular table with NumPy's parser, and any other line by line."""

    def __init__(self, text: str, path: str, layout: Layout, decimal: str) -> None:
        self._text, self._path, self._layout, self._decimal = text, path, layout, decimal
        self._width = len(layout.titles)

    def count_rows(self) -> int:
        if self._regular is not None:
            return len(self._regular)
        return sum(block.count(_CELL_END) + 1 for block in self._packed[0])

    def find_line(self, row: int) -> int:
        return next(islice(self._records(), row, None))[0]

    def numbers(self, index: int) -> Numbers:
        if self._regular is not None and self._layout.numeric[index]:
            return Numbers.exactly(np.ascontiguousarray(self._regular[f"f{index}"]))
        decimal, thousands = self._convention(index)
        return numerals.parse_numbers(self.cells(index), decimal, thousands=thousands)

    def cells(self, index: int) -> list[str]:
        if self._regular is not None and not self._layout.numeric[index]:
            return [cell.replace(_GAP, "").strip().strip('"') for cell in self._regular[f"f{index}"]]
        return [cell for block in self._packed[index] for cell in block.split(_CELL_END)]

    def sample(self, index: int) -> list[str]:
        return [row[index] for row in self._layout.sample]

    @cached_property
    def _regular(self) -> np.ndarray | None:
        """Every row as a record, unless some line is not as the first ones promise."""
        layout = self._layout
        if self._decimal == "comma" or any("," in cell for cell in self._numeric_sample):
            return None
        try:
            with warnings.catch_warnings(action="ignore"):
                records = np.concatenate(list(self._parsed_blocks()))
        except ValueError:
            return None
        texts = [records[f"f{i}"] for i, numeric in enumerate(layout.numeric) if not numeric]
        if len(texts) == self._width or (not layout.numeric[0] and any(map(COMMENT.match, texts[0]))):
            return None  # a comment passed for a row
        if '"' in self._text and any("\n" in cell for cell in chain(*texts)):
            return None  # an unclosed quote may have swallowed rows
        return records

    def _parsed_blocks(self) -> Iterator[np.ndarray]:
        """Yield each block of rows as NumPy parses it.

        Filling empty cells takes time, so it begins with the first block that has any.
        """
        layout, has_gaps = self._layout, False
        parse = partial(
            np.loadtxt,
            dtype=[(f"f{i}", float if numeric else object) for i, numeric in enumerate(layout.numeric)],
            delimiter=None if layout.separator == WHITESPACE else layout.separator,
            comments=None,
            quotechar='"',
            ndmin=1,
        )
        for block in self._blocks():
            try:
                yield parse(_lines_of(self._filled(block) if has_gaps else block))
            except ValueError:
                if has_gaps or layout.separator == WHITESPACE:
                    raise
                has_gaps = True
                yield parse(_lines_of(self._filled(block)))

    def _filled(self, block: str) -> str:
        """Return the block with a NaN in each empty cell, and without rows of bare separators."""
        mark = self._layout.separator
        codes = np.frombuffer(f"\n{block}\n".encode(errors="surrogatepass"), np.uint8)
        is_end = codes == ord("\n")
        is_edge = is_end | (codes == ord(mark))
        gaps = np.flatnonzero(is_edge[1:] & is_edge[:-1] & ~(is_end[1:] & is_end[:-1])) + 1
        filled = np.insert(codes, gaps, 0).tobytes().decode(errors="surrogatepass").replace(_CELL_END, _GAP)
        bare = f"\n{mark.join([_GAP] * self._width)}\n"
        return filled.replace(bare, "\n\n").replace(bare, "\n\n")  # twice, as two such rows share a line's end

    @cached_property
    def _packed(self) -> list[list[str]]:
        """Each column's cells, joined in blocks: a string for every cell would take ten times the memory."""
        packed: list[list[str]] = [[] for _ in range(self._width)]
        rows = (self._aligned(split_cells(line, self._layout.separator), line) for _, line in self._records())
        while block := list(islice(rows, _BLOCK_ROWS)):
            for blocks, cells in zip(packed, zip(*block, strict=True), strict=True):
                blocks.append(_CELL_END.join(cells))
        return packed

    def _lines(self) -> Iterator[str]:
        return chain.from_iterable(map(_lines_of, self._blocks()))

    def _blocks(self) -> Iterator[str]:
        text, start = self._text, self._layout.first.offset
        while start < len(text):
            end = text.find("\n", start + _BLOCK_SIZE)
            end = len(text) if end < 0 else end
            yield text[start:end]
            start = end + 1

    def _records(self) -> Iterator[tuple[int, str]]:
        """Yield each row's line number and text, which runs over several lines if a quoted cell does."""
        lines = enumerate(self._lines(), self._layout.first.number)
        for number, line in lines:
            if not line[:1].isdigit() and is_filler(line):
                continue
            if '"' in line and self._ends_within_quotes(line):
                for _, following in islice(lines, _MAX_LINES_IN_A_CELL):
                    line += following
                    if following.count('"') % 2:
                        break
                else:
                    raise CelcliError(f"{self._path}: line {number} opens a quote that never closes. Close it.")
            yield number, line.replace("\n", " ")

    def _ends_within_quotes(self, line: str) -> bool:
        """Return whether a quoted cell goes on past the end of this line.

        An odd quote within a cell is only an arcsecond or inch mark.
        """
        before = line[: line.rfind('"')].rstrip(" ")
        opens_cell = not before or before.endswith(self._layout.separator)
        return line.count('"') % 2 == 1 and opens_cell

    def _aligned(self, cells: list[str], line: str) -> list[str]:
        """Return one cell for each column. A row whose cells may have shifted is unreadable in all."""
        width, numeric = self._width, self._layout.numeric
        if len(cells) == width:
            return cells
        fitted = (cells + [""] * width)[:width]
        is_plausible = all(
            numerals.is_number(cell) or numerals.is_missing(cell)
            for cell, is_numeric in zip(fitted, numeric, strict=True)
            if is_numeric
        )
        if len(cells) > width:
            is_safe = not any(map(numerals.is_number, cells[width - (not numeric[-1]) :]))
            is_safe = is_safe or (not numeric[-1] and not numerals.is_number(cells[width - 1]))
        else:
            is_safe = self._layout.separator != WHITESPACE or not any(numeric[len(cells) :])
        return fitted if is_plausible and is_safe else [f"({len(cells)} cells) {line.strip()[:40]}"] * width

    @cached_property
    def _numeric_sample(self) -> list[str]:
        columns = [index for index, numeric in enumerate(self._layout.numeric) if numeric]
        return [row[index] for row in self._layout.sample for index in columns]

    @cached_property
    def _table_decimals(self) -> set[str]:
        return numerals.proven_decimals(self._numeric_sample)

    def _convention(self, index: int) -> tuple[str, bool]:
        """Return the column's decimal mark, and whether a bare 1,234 in it is a thousand."""
        if self._decimal != "auto":
            return self._decimal, True
        cells = [row[index] for row in self._layout.sample]
        own = numerals.proven_decimals(cells)
        proven = own or self._table_decimals
        has_commas = 2 * sum("," in cell for cell in cells) > sum("." in cell for cell in cells)
        if len(proven) == 1:
            (decimal,) = proven
        else:
            decimal = "comma" if has_commas and (own or self._layout.separator == ";") else "point"
        doubtful = [cell for cell in cells if numerals.may_be_thousands(cell, decimal)]
        if doubtful and not own and self._layout.numeric[index]:
            raise CelcliError(
                f"{self._path}: {quoted(doubtful[0])} in column {self._layout.titles[index] or index} may be "
                "a fraction or a number of thousands. Set `data.decimal` to comma or point."
            )
        return decimal, False
