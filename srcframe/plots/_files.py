"""A fit's charts as the bytes of PDF, SVG and PNG files."""

import io
from collections.abc import Sequence
from typing import Any

from matplotlib import rc_context
from matplotlib.text import Text

from srcframe._charts.chart import Chart
from srcframe.plots._figure import draw

_DPI = 300
# Without dates and random ids, the same fit gives the same bytes.
_METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def encode(chart: Chart, formats: Sequence[str]) -> dict[str, bytes]:
    """Draw a chart, and encode it in each format."""
    figure, files = draw(chart), {}
    # Publishers ask for TrueType, but fonts for other scripts often cannot be embedded as such.
    has_fallback = len({tuple(text.get_fontfamily()) for text in figure.findobj(Text)}) > 1
    with rc_context({"pdf.fonttype": 3 if has_fallback else 42, "svg.hashsalt": "srcframe"}):
        for kind in formats:
            figure.savefig(file := io.BytesIO(), format=kind, dpi=_DPI, metadata=_METADATA[kind])
            files[kind] = file.getvalue()
    return files
