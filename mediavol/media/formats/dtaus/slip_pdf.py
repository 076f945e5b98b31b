"""Slips as PDF: an A4 page for each, with its sticker at the foot to be cut out."""

import io
from collections.abc import Iterable

from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.lib.utils import simpleSplit
from reportlab.pdfgen.canvas import Canvas

from mediavol.media.formats.dtaus.slip import Line, Slip, caption_lines

_LEFT, _VALUES, _RIGHT = 22 * mm, 115 * mm, A4[0] - 18 * mm
_CAPTION_FONT, _VALUE_FONT = ("Helvetica", 7.5), ("Helvetica-Bold", 10.5)
_LEADING = 4 * mm


def as_pdf(slips: Iterable[Slip]) -> bytes:
    data = io.BytesIO()
    canvas = Canvas(data, pagesize=A4, invariant=True)
    canvas.setTitle("Begleitzettel")
    for slip in slips:
        _page(canvas, slip)
        canvas.showPage()
    canvas.save()
    return data.getvalue()


def _page(canvas: Canvas, slip: Slip) -> None:
    top = A4[1] - 24 * mm
    for index, title in enumerate(slip.titles):
        canvas.setFont("Helvetica" if index else "Helvetica-Bold", 11 if index else 16)
        canvas.drawString(_LEFT, top, title)
        top -= 6.5 * mm
    canvas.setLineWidth(0.3)
    canvas.line(_LEFT, top, _RIGHT, top)
    for line in (*slip.lines, *slip.extras):
        top = _line(canvas, line, top, _LEFT, _VALUES, _RIGHT)
        top -= 14 * mm if line is slip.lines[-1] else 0  # room to sign
        canvas.line(_LEFT, top, _RIGHT, top)
    _sticker(canvas, slip.sticker)


def _sticker(canvas: Canvas, lines: Iterable[Line]) -> None:
    top = start = 58 * mm
    right = _LEFT + 125 * mm
    canvas.setFont(*_CAPTION_FONT)
    canvas.drawString(_LEFT, top + 2 * mm, "AUFKLEBER")
    for line in lines:
        top = _line(canvas, line, top, _LEFT + 4 * mm, _LEFT + 50 * mm, right - 3 * mm)
    canvas.setDash(3, 2)
    canvas.rect(_LEFT, top, right - _LEFT, start - top)


def _line(canvas: Canvas, line: Line, top: float, left: float, middle: float, right: float) -> float:
    """Draws a caption and its value below `top`, and gives the next one's top."""
    captions, values = caption_lines(line[0]), simpleSplit(line[1], *_VALUE_FONT, right - middle)
    for font, start, texts in ((_CAPTION_FONT, left, captions), (_VALUE_FONT, middle, values)):
        canvas.setFont(*font)
        for index, text in enumerate(texts):
            canvas.drawString(start, top - 5.5 * mm - index * _LEADING, text)
    return top - 4.5 * mm - max(len(captions), len(values)) * _LEADING
