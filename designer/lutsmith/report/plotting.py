"""Matplotlib with no window and no global state."""

import io

from matplotlib.figure import Figure


def new_figure(width: float, height: float) -> Figure:
    """In inches."""
    return Figure((width, height), dpi=130, layout="constrained")


def png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", metadata={"Software": None})
    return content.getvalue()
