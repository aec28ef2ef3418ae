"""How a result and a portrait show in a notebook."""

import base64
import html

from matplotlib.figure import Figure

from ergoq.result import Result
from ergoq.views.figures.overview import draw_overview, overview
from ergoq.views.figures.states import draw_states
from ergoq.views.figures.styling import house_style, png
from ergoq.views.geometry.colours import Colour
from ergoq.views.geometry.default_views import DefaultViews
from ergoq.views.geometry.selection import Selection
from ergoq.views.geometry.tree import Node, Tree

_MOST_ROWS, _RESOLUTION, _STATES = 30, 80, 500_000


def plot(result: Result, colour: Colour = None) -> Figure:
    """The overview, as a figure of pyplot's."""
    from matplotlib import pyplot

    views = DefaultViews(result)
    views.seeds.selection.colouring(colour)  # A wrong name must leave no empty figure behind.
    figure = pyplot.figure(layout="none")
    draw_overview(figure, views, colour)
    # A notebook shows the figure that a cell returns, and would show it again as one that pyplot has open.
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)
    return figure


def result_html(result: Result) -> str:
    tree = Tree.of(result)
    return _image(overview(DefaultViews(result))) + _table(tree, tree.listed(_MOST_ROWS))


def selection_html(selection: Selection) -> str:
    spatial, tree = selection.frame.dimension == 3, selection.tree
    if spatial:
        resolution = min(selection.resolution, _RESOLUTION)
        selection = selection.narrowed(given=selection.cloud.first(_STATES), resolution=resolution)
    with house_style():
        figure = Figure(figsize=(6, 5))
        draw_states(selection, figure.add_subplot(projection="3d" if spatial else None))
        picture = png(figure, dpi=110, bbox_inches="tight", pad_inches=0.3 if spatial else 0.1)
    nodes = [
        node
        for node in tree.listed(_MOST_ROWS)
        if (tree.covers([node.number]) & selection.classes_shown).any()
    ]
    return _image(picture) + _table(tree, nodes)


def _image(picture: bytes) -> str:
    return f'<img src="data:image/png;base64,{base64.b64encode(picture).decode()}" alt="The structures">'


def _table(tree: Tree, nodes: list[Node]) -> str:
    if not nodes:
        return "<p>No structure found: nothing is labelled.</p>"
    rows = [
        f'<tr><td style="text-align: left; padding-left: {0.5 + 1.2 * node.depth}em">'
        f'<span style="color: {node.colour}">■</span> {html.escape(node.name)}</td><td>{node.kind}</td>'
        f'<td>{node.size:,}</td><td style="text-align: left">{html.escape(node.description)}</td></tr>'
        for node in nodes
    ]
    heads = "".join(
        f'<th style="text-align: left">{name}</th>' for name in ("structure", "kind", "size", "description")
    )
    more = "<p>The smaller ones are in <code>result.structures</code>.</p>" * (len(tree.nodes) > _MOST_ROWS)
    return f"<table><thead><tr>{heads}</tr></thead><tbody>{''.join(rows)}</tbody></table>{more}"
