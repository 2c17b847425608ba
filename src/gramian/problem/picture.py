"""A picture of the sparsity of a relaxation."""

import io
from collections import Counter
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gramian.algebra.words import Terms
from gramian.errors import InputError
from gramian.relaxation.layout import Layout
from gramian.relaxation.statement import Statement
from gramian.text import FilePath, write_bytes

_PIXELS = 400  # a larger matrix is drawn with several rows to a pixel
_MAX_LABELS = 30


def draw_sparsity(statement: Statement, layout: Layout, path: FilePath | None) -> Figure:
    """The entries of the moment matrix that some block holds, beside the sizes of the blocks."""
    position: dict[object, int] = {}
    labels: list[Terms] = []
    members = []
    for block in layout.blocks:
        if block.constraint is None:
            for terms in block.polynomials:
                if position.setdefault(tuple(terms.items()), len(position)) == len(labels):
                    labels.append(terms)
            members.append(
                np.array([position[tuple(terms.items())] for terms in block.polynomials])
            )
    side = max(min(len(labels), _PIXELS), 1)
    image = np.zeros((side, side))
    for rows in members:
        pixels = np.unique(rows * side // len(labels))
        image[np.ix_(pixels, pixels)] = 1

    figure = Figure(figsize=(10, 5), layout="constrained")
    pattern, sizes = figure.subplots(1, 2)
    edge = max(len(labels), 1) - 0.5
    pattern.imshow(image, cmap="Blues", vmin=0, vmax=1.3, extent=(-0.5, edge, edge, -0.5))
    pattern.set_title("Entries of the moment matrix that are kept")
    if len(labels) <= _MAX_LABELS:
        names = [f"{statement.alphabet.decode(terms)}"[:20] for terms in labels]
        pattern.set_xticks(range(len(names)), names, rotation=90)
        pattern.set_yticks(range(len(names)), names)
    counts = sorted(Counter(block.size for block in layout.blocks).items())
    sizes.bar_label(sizes.bar([str(size) for size, _ in counts], [count for _, count in counts]))
    sizes.set(title="Blocks", xlabel="side", ylabel="count")
    sizes.yaxis.set_major_locator(MaxNLocator(integer=True))
    if path is not None:
        kind, content = Path(path).suffix.lower().lstrip("."), io.BytesIO()
        if kind not in ("png", "pdf", "svg"):
            raise InputError(f"{path}: the name of a picture must end in .png, .pdf or .svg")
        figure.savefig(content, format=kind)
        write_bytes(path, content.getvalue())
    return figure
