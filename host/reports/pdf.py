"""A report on A4 pages, with real text and vector charts. Positions are in points, down from the top of the page."""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from edge import __version__
from host.reports import style
from host.reports.charts import CHART_WIDTH, SETTINGS, chart_height, draw_chart
from host.reports.content import Bars, Block, Charts, Document, Facts, Notice, Paragraph, Plot, Table, Tiles, Verdict
from host.reports.typesetting import Typesetter

PAGE_WIDTH, PAGE_HEIGHT = 595.28, 841.89
MARGIN, TOP, BOTTOM = 46.0, 36.0, 786.0
WIDTH = PAGE_WIDTH - 2 * MARGIN
LEADING = 1.38
_CELL_SIZE, _CELL_PADDING = 8.0, 5.0
_TILE_GAP, _GUTTER = 7.0, 12.0
_MAX_ROW_LINES, _SHORT_TABLE_ROWS = 30, 6
_NO_FONT = (
    "Characters that no font on this computer has are written as code points, such as [U+4E2D]. "
    "The HTML report shows them, and so will this one once a font for their script is installed."
)


@dataclass(frozen=True)
class _Text:
    text: str
    left: float
    top: float
    size: float
    bold: bool = False
    colour: str = style.INK
    align: str = "left"


@dataclass(frozen=True)
class _Box:
    left: float
    top: float
    width: float
    height: float
    colour: str


@dataclass(frozen=True)
class _Chart:
    chart: Plot | Bars
    left: float


@dataclass(frozen=True)
class _Strip:
    """A band across the page that is never split. `heading` is set again above it when it opens a page."""

    height: float
    marks: Sequence[_Text | _Box | _Chart] = ()
    keep_with_next: bool = False
    heading: "_Strip | None" = None


def render_pdf(document: Document) -> bytes:
    typesetter = Typesetter()
    pages = _paginate(list(_Layout(typesetter).document(document)))
    output = io.BytesIO()
    title = f"{document.title}, {document.subject}".encode(errors="replace").decode()
    with (
        matplotlib.rc_context({**SETTINGS, "font.family": typesetter.families}),
        PdfPages(output, metadata={"Title": title, "Creator": f"rehab-cart {__version__}"}) as pdf,
    ):
        for number, strips in enumerate(pages, 1):
            figure = Figure((PAGE_WIDTH / 72, PAGE_HEIGHT / 72))
            top = TOP
            for strip in strips:
                _draw(figure, strip, top, typesetter)
                top += strip.height
            _draw(figure, _frame(document, f"Page {number} of {len(pages)}", typesetter), 0, typesetter)
            pdf.savefig(figure)
    return output.getvalue()


def _frame(document: Document, page: str, typesetter: Typesetter) -> _Strip:
    footer = partial(_Text, size=7, colour=style.MUTED)
    subject = typesetter.lines(f"{document.title} · {document.subject}", WIDTH - 70, 7)[0]
    marks: list[_Text | _Box] = [
        _Box(-MARGIN, 0, PAGE_WIDTH, 7, style.ACCENT),
        _Box(0, BOTTOM + 10, WIDTH, 0.5, style.RULE),
        footer(subject, 0, BOTTOM + 15),
        footer(page, WIDTH, BOTTOM + 15, align="right"),
        footer(style.DISCLAIMER, 0, BOTTOM + 25),
    ]
    return _Strip(PAGE_HEIGHT, marks)


def _paginate(strips: list[_Strip]) -> list[list[_Strip]]:
    pages: list[list[_Strip]] = [[]]
    top = TOP
    for number, strip in enumerate(strips):
        last = number
        while strips[last].keep_with_next and last + 1 < len(strips):
            last += 1
        if strip.marks and pages[-1] and top + sum(each.height for each in strips[number : last + 1]) > BOTTOM:
            pages.append([strip.heading] if strip.heading else [])
            top = TOP + sum(each.height for each in pages[-1])
        pages[-1].append(strip)
        top += strip.height
    return pages


def _draw(figure: Figure, strip: _Strip, top: float, typesetter: Typesetter) -> None:
    for mark in strip.marks:
        x = (MARGIN + mark.left) / PAGE_WIDTH
        if isinstance(mark, _Chart):
            draw_chart(figure, mark.chart, MARGIN + mark.left, top, typesetter.shown)
        elif isinstance(mark, _Text):
            y, font = 1 - (top + mark.top + mark.size) / PAGE_HEIGHT, typesetter.font(mark.size, mark.bold)
            figure.text(x, y, mark.text, fontproperties=font, color=mark.colour, ha=mark.align)
        else:
            corner = (x, 1 - (top + mark.top + mark.height) / PAGE_HEIGHT)
            size = (mark.width / PAGE_WIDTH, mark.height / PAGE_HEIGHT)
            figure.add_artist(Rectangle(corner, *size, facecolor=mark.colour, linewidth=0))


class _Layout:
    def __init__(self, typesetter: Typesetter) -> None:
        self._type = typesetter

    def document(self, document: Document) -> Iterator[_Strip]:
        product = _Text(style.PRODUCT, WIDTH, 1, 10.5, True, style.ACCENT, "right")
        purpose = _Text(style.PURPOSE, WIDTH, 15, 7.5, colour=style.MUTED, align="right")
        yield _Strip(36, [*self._column(document.title, 0, 0, WIDTH, 20, True), product, purpose])
        yield from self._facts(document.facts)
        for section in document.sections:
            title = self._column(section.title, 0, 7, WIDTH, 11.5, True, style.ACCENT)
            bottom = _bottom(title)
            yield _Strip(bottom + 9, [*title, _Box(0, bottom + 2, WIDTH, 0.6, style.RULE)], keep_with_next=True)
            for block in section.blocks:
                yield from self._block(block)
                yield _Strip(7)
        if self._type.lacks_a_font:
            yield from self._block(Paragraph(_NO_FONT, small=True))
        if document.to_sign:
            yield _signature_lines(document.to_sign)

    def _column(
        self, text: str, left: float, top: float, width: float, size: float, bold: bool = False, colour: str = style.INK
    ) -> list[_Text]:
        lines = self._type.lines(text, width, size, bold)
        return [_Text(line, left, top + row * size * LEADING, size, bold, colour) for row, line in enumerate(lines)]

    def _block(self, block: Block) -> Iterator[_Strip]:
        match block:
            case Paragraph(text, small):
                size, colour = (7.5, style.MUTED) if small else (9, style.INK)
                for line in self._type.lines(text, WIDTH, size):
                    yield _Strip(size * LEADING, [_Text(line, 0, 0, size, colour=colour)])
            case Notice(text):
                marks = [_Text("!", 12, 6, 8.5, True, style.NOTICE_EDGE), *self._column(text, 23, 6, WIDTH - 33, 8.5)]
                yield _panel(marks, 6, style.NOTICE_PANEL, style.NOTICE_EDGE)
            case Verdict(label, headline, text):
                marks = self._column(label, 14, 9, WIDTH - 28, 7.5, colour=style.MUTED)
                marks += self._column(headline, 14, _bottom(marks) + 1, WIDTH - 28, 14, True)
                marks += self._column(text, 14, _bottom(marks) + 3, WIDTH - 28, 9) if text else []
                yield _panel(marks, 9, style.PANEL, style.ACCENT)
            case Tiles():
                yield self._tiles(block) if block.tiles else _Strip(0)
            case Facts():
                yield from self._facts(block)
            case Table():
                yield from self._table(block)
            case Charts(charts):
                for pair in (charts[first : first + 2] for first in range(0, len(charts), 2)):
                    for chart in pair:
                        self._type.shown(repr(chart))  # finds the fonts before the first page is drawn
                    placed = [_Chart(chart, side * (WIDTH - CHART_WIDTH)) for side, chart in enumerate(pair)]
                    yield _Strip(max(map(chart_height, pair)) + 2, placed)

    def _tiles(self, block: Tiles) -> _Strip:
        width = (WIDTH + _TILE_GAP) / max(len(block.tiles), 2) - _TILE_GAP
        lefts = [column * (width + _TILE_GAP) for column in range(len(block.tiles))]
        texts: list[_Text] = []
        for left, tile in zip(lefts, block.tiles, strict=True):
            marks = self._column(tile.label, left + 8, 6, width - 12, 7.5, colour=style.MUTED)
            marks += [_Text("!", left + width - 13, _bottom(marks), 12, True, style.NOTICE_EDGE)] * tile.attention
            marks += self._column(tile.value, left + 8, 6 + 7.5 * LEADING, width - 12, 12, True)
            texts += marks + self._column(tile.detail, left + 8, _bottom(marks), width - 12, 7.5, colour=style.MUTED)
        height = _bottom([text for text in texts if text.text]) + 6
        colours = [style.NOTICE_PANEL if tile.attention else style.PANEL for tile in block.tiles]
        boxes = [_Box(left, 0, width, height, colour) for left, colour in zip(lefts, colours, strict=True)]
        return _Strip(height, [*boxes, *texts])

    def _facts(self, facts: Facts) -> Iterator[_Strip]:
        pairs, width = list(facts.values.items()), WIDTH / 4
        for first in range(0, len(pairs), 4):
            marks = []
            for column, (label, value) in enumerate(pairs[first : first + 4]):
                marks += (named := self._column(label, column * width, 0, width - 8, 7.5, colour=style.MUTED))
                marks += self._column(value, column * width, _bottom(named), width - 8, 8.5, True)
            yield _Strip(_bottom(marks) + 6, marks)

    def _table(self, table: Table) -> Iterator[_Strip]:
        numeric = style.numeric_columns(table)
        # Text that follows a number aligned on the right would seem to belong to it.
        gutters = [_GUTTER * (before and not own) for before, own in pairwise([False, *numeric])]
        widths = self._column_widths(table, WIDTH - sum(gutters))

        def strips(cells: Sequence[str], bold: bool) -> Iterator[tuple[float, list[_Text]]]:
            wrapped = [
                self._type.lines(cell, width - 2 * _CELL_PADDING + 0.1, _CELL_SIZE, bold)
                for cell, width in zip(cells, widths, strict=True)
            ]
            for first in range(0, max(map(len, wrapped)), _MAX_ROW_LINES):
                marks = []
                for column, lines in enumerate(wrapped):
                    left = sum(widths[:column]) + sum(gutters[: column + 1])
                    left += widths[column] - _CELL_PADDING if numeric[column] else _CELL_PADDING
                    text = partial(_Text, size=_CELL_SIZE, bold=bold, align="right" if numeric[column] else "left")
                    shown = lines[first : first + _MAX_ROW_LINES]
                    marks += [text(line, left, 3 + row * _CELL_SIZE * LEADING) for row, line in enumerate(shown)]
                yield _bottom(marks) + 3, marks

        height, marks = next(strips(table.columns, True))
        heading = _Strip(height, [_Box(0, 0, WIDTH, height, style.PANEL), *marks], keep_with_next=True)
        yield heading
        for number, row in enumerate(table.rows):
            for height, marks in strips(row, False):
                # A short table stays whole, and a long one leaves no row alone on a page.
                tied = len(table.rows) <= _SHORT_TABLE_ROWS or number in (0, len(table.rows) - 2)
                keep = tied and number + 1 < len(table.rows) and height < 60
                yield _Strip(height, [*marks, _Box(0, height - 0.4, WIDTH, 0.4, style.RULE)], keep, heading)

    def _column_widths(self, table: Table, room: float) -> list[float]:
        """As a browser does it: each column gets its longest word, and the rest goes to those that want more."""

        def widest(split: Callable[[str], list[str]]) -> list[float]:
            rows = [(table.columns, True), *((row, False) for row in table.rows)]
            return [
                2 * _CELL_PADDING
                + max(
                    self._type.width(piece, _CELL_SIZE, bold)
                    for row, bold in rows
                    for piece in split(self._type.shown(row[column]))
                )
                for column in range(len(table.columns))
            ]

        wanted = widest(lambda cell: [cell])
        least = [min(width, WIDTH / 3) for width in widest(lambda cell: [cell] if len(cell) < 13 else cell.split(" "))]
        if sum(wanted) <= room:
            return [width + (room - sum(wanted)) / len(wanted) for width in wanted]
        if sum(least) >= room:
            return [width * room / sum(least) for width in least]
        share = (room - sum(least)) / (sum(wanted) - sum(least))
        return [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]


def _signature_lines(labels: Sequence[str]) -> _Strip:
    step = (WIDTH + 18) / len(labels)
    rules = [_Box(column * step, 30, step - 18, 0.5, style.MUTED) for column in range(len(labels))]
    names = [_Text(label, column * step, 33, 7.5, colour=style.MUTED) for column, label in enumerate(labels)]
    return _Strip(44, [*rules, *names])


def _bottom(texts: Sequence[_Text]) -> float:
    return max(text.top + text.size * LEADING for text in texts)


def _panel(texts: Sequence[_Text], padding: float, colour: str, edge_colour: str) -> _Strip:
    height = _bottom(texts) + padding
    return _Strip(height, [_Box(0, 0, WIDTH, height, colour), _Box(0, 0, 3, height, edge_colour), *texts])
