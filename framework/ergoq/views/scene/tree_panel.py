"""The tree of structures in the window."""

from typing import Any

import numpy as np
import pyvista as pv

from ergoq.arrays import Array
from ergoq.views.geometry.captions import abridged
from ergoq.views.geometry.palette import INK
from ergoq.views.geometry.tree import Node, Tree
from ergoq.views.scene.plotter import plain

_MARGIN, _PITCH, _INDENT, _BUTTON, _CHARACTER = 10, 22, 14, 22, 7
_LONGEST_TEXT, _FAINT = 44, "#a9adb3"


class TreePanel:
    """A line for each structure. A click on its sign opens it, on its colour hides it, and on its name isolates it.

    Attributes
    ----------
    visible
        A mask that the tree's `classes` index.
    """

    def __init__(self, plotter: pv.Plotter, tree: Tree, visible: Array) -> None:
        self._plotter, self._tree = plotter, tree
        self.visible, self._usual = visible.copy(), visible.copy()
        self._opened: set[int] = set()
        self._isolated: int | None = None
        self._page = 0
        self._actors: list[Any] = []
        self._targets: list[tuple[str, int, tuple[int, int, int]]] = []
        self._draw()

    def place(self, action: str, number: int) -> tuple[int, int]:
        """A pixel at which a click would `open`, `hide` or `isolate` a structure."""
        left, _, lower = next(box for *target, box in self._targets if target == [action, number])
        return left + _BUTTON // 2, lower + _PITCH // 2

    def click(self, across: int, up: int) -> bool:
        """Act on a click, if it is on the panel."""
        for action, number, (left, right, lower) in self._targets:
            if left <= across < right and lower <= up < lower + _PITCH:
                self._act(action, number)
                self._draw()
                return True
        return False

    def _act(self, action: str, number: int) -> None:
        if action == "page":
            self._page = number
        elif action == "open":
            self._opened ^= {number}
        elif action == "hide":
            covered = self._covers(number)
            self.visible[covered] = not self.visible[covered].any()
        else:
            self._isolated = None if self._isolated == number else number
            self.visible = self._usual.copy() if self._isolated is None else self._covers(number)

    def _covers(self, number: int) -> Array:
        return (
            self._tree.covers([number])
            if number >= 0
            else np.arange(len(self.visible)) == len(self.visible) - 1
        )

    def _lines(self, parent: int = -1) -> list[Node]:
        lines = []
        for node in self._tree.children(parent):
            lines += [node, *(self._lines(node.number) if node.number in self._opened else [])]
        return lines

    def _draw(self) -> None:
        self._plotter.subplot(0, 0)
        for actor in self._actors:
            self._plotter.remove_actor(actor, render=False)
        self._actors, self._targets = [], []
        tree, room = self._tree, max(4, self._plotter.window_size[1] // _PITCH - 8)
        lines = self._lines()
        if (tree.classes < 0).any():
            lines.append(Node(-1, "none", -1, 0, "other", "", 0, tree.none_colour))
        pages = -(-len(lines) // room)
        self._page %= max(pages, 1)
        if pages > 1:
            self._add(
                "page", self._page + 1, f"page {self._page + 1} of {pages}: next", _MARGIN, _MARGIN, INK
            )
        for row, node in enumerate(reversed(lines[self._page * room :][:room]), int(pages > 1)):
            left, lower = _MARGIN + _INDENT * node.depth, _MARGIN + _PITCH * row
            shown = self.visible[self._covers(node.number)].any()
            if node.number >= 0 and tree.children(node.number):
                self._add(
                    "open", node.number, " -" if node.number in self._opened else " +", left, lower, INK
                )
            swatch = self._add("hide", node.number, "[  ]", left + _BUTTON, lower, node.colour)
            swatch.prop.background_color, swatch.prop.background_opacity = node.colour, float(shown)
            text = f"{node.name} {abridged(node.description, _LONGEST_TEXT)}".replace("…", "...")
            self._add("isolate", node.number, text, left + 2 * _BUTTON + 4, lower, INK if shown else _FAINT)

    def _add(self, action: str, number: int, text: str, left: int, lower: int, colour: str) -> Any:
        self._targets.append((action, number, (left, left + max(_BUTTON, _CHARACTER * len(text)), lower)))
        actor = self._plotter.add_text(
            plain(text), position=(left, lower), font_size=7, color=colour, render=False
        )
        actor.prop.background_color, actor.prop.background_opacity = "white", 0.8
        self._actors.append(actor)
        return actor
