"""The window of `ergoq view`: the state space and the quotient side by side."""

import dataclasses
import functools
from typing import TYPE_CHECKING, Any

import numpy as np
import pyvista as pv

from ergoq.arrays import Array, Floats
from ergoq.views.geometry import meshes
from ergoq.views.geometry.camera import stretch
from ergoq.views.geometry.clouds import forced
from ergoq.views.geometry.colours import Colour
from ergoq.views.geometry.palette import INK
from ergoq.views.geometry.quotient_points import analysed_sample, padded, separating_coordinates
from ergoq.views.geometry.selection import Style
from ergoq.views.geometry.shapes import Shapes
from ergoq.views.geometry.surfaces import Drawing
from ergoq.views.scene import plotter as scene
from ergoq.views.scene.opengl import require_screen
from ergoq.views.scene.tree_panel import TreePanel

if TYPE_CHECKING:
    from ergoq.views.portrait import Portrait

_QUOTIENT_POINTS, _SIZE = 50_000, (1400, 760)
# How near to a point of the quotient, in pixels, a click must be, and how far the mouse may slip during one.
_AIM, _SLIP = 12, 3


class Window:
    """A window on a portrait, with the tree of structures, a slice plane and a slider for the phase.

    A click on a point of the quotient highlights its trajectory. Raises `OSError` without a display.

    Attributes
    ----------
    plotter : pyvista.Plotter
    picked : int or None
        The row of the trajectory that is highlighted.
    """

    def __init__(self, portrait: "Portrait", colour: Colour = None, style: Style | None = None) -> None:
        selection = self._selection = portrait._selection
        self._result, self._frame, self._factors = selection.result, selection.frame, stretch(selection.frame)
        self._style, self._tree = style, selection.tree
        self._colouring = selection.colouring(colour, selection.style(style))
        require_screen()
        self.plotter = scene.blank(shape=(1, 2), window_size=list(_SIZE), title="ergoq", border=False)
        self._mouse: Any = self.plotter.iren
        self.picked: int | None = None
        self._plane: tuple[Array, Array] | None = None
        self._slicing, self._pressed = False, (0, 0)
        self._widgets: dict[str, Any] = {}
        self._actors: list[tuple[Array, pv.Actor]] = []

        self._add_quotient()
        self._add_structures()
        scene.add_frame(self.plotter, self._frame.bounds, self._frame.titles, self._factors)
        # The tree takes the lower left corner.
        self.plotter.camera.zoom(0.85)
        self.plotter.camera.SetWindowCenter(-0.15, -0.3)
        if self._colouring.tree is None:
            scene.add_key(self.plotter, self._colouring, selection.shown.rows)
        hidden = [] if selection.hidden is None else [selection.hidden]
        self._panel = TreePanel(self.plotter, self._tree, ~self._tree.covers(hidden))
        self._add_controls()
        self._refresh()

    def show(self) -> None:
        """Open the window, until it is closed."""
        self.plotter.show()

    def _add_quotient(self) -> None:
        result = self._result
        rows = analysed_sample(result, _QUOTIENT_POINTS)
        self._rows = rows[self._selection.chosen[rows]]
        numbers = separating_coordinates(result, 3)
        places = padded(result.coordinates[self._rows], numbers)
        bounds = np.array([places.min(axis=0, initial=0), places.max(axis=0, initial=0)])
        bounds += np.outer([-1, 1], np.where(bounds[1] > bounds[0], 0.05 * (bounds[1] - bounds[0]), 1))
        factors = 1 / np.ptp(bounds, axis=0)
        self._places = places * factors
        self.plotter.subplot(0, 1)
        scene.add_frame(self.plotter, bounds, [f"chi {k}" for k in numbers], factors, "quotient axes")

    def _add_structures(self) -> None:
        """The actors that are only ever shown or hidden, each with a mask of the classes that it stands for."""
        self.plotter.subplot(0, 0)
        for _, actor in self._actors:
            self.plotter.remove_actor(actor, render=False)
        self._drawing = Drawing.of(
            self._selection.narrowed(given_frame=self._frame), self._style, self._colouring
        )
        self._actors = []
        for surface in self._drawing.surfaces:
            classes = np.isin(np.arange(len(self._tree.nodes) + 1), self._tree.classes[surface.rows])
            classes = self._tree.covers([]) if surface.label is None else classes
            self._actors.append(
                (classes, scene.add_surface(self.plotter, surface, self._colouring, self._factors))
            )
        for number, actors in scene.add_marks(self.plotter, self._drawing).items():
            self._actors += [(self._tree.covers([number]), actor) for actor in actors]
        vars(self).pop("_volume", None)
        self._write("caption", self._selection.shown.caption)

    def _add_controls(self) -> None:
        selection = self._selection
        if self._frame.dimension == 3:
            height = _SIZE[1] - 60
            self._widgets["slice"] = self.plotter.add_checkbox_button_widget(
                self._toggle_slice,
                position=(12, height),
                size=20,
                border_size=2,
                color_on=INK,
                color_off="white",
            )
            self.plotter.add_text("slice", position=(38, height), font_size=9, render=False)
            bounds = self._frame.bounds * self._factors
            self._widgets["plane"] = self.plotter.add_plane_widget(
                self._move_plane, normal="y", bounds=bounds.T.ravel(), factor=1, outline_translation=False
            )
            self._widgets["plane"].Off()
        stroboscopic = forced(self._result) and selection.source == "orbits" and selection.surface is None
        if stroboscopic and selection.given is None:
            self._phase = selection.forcing_phase % 1
            self._widgets["phase"] = self.plotter.add_slider_widget(
                self._move_phase, (0, 1), value=self._phase, title="forcing phase",
                pointa=(0.3, 0.88), pointb=(0.9, 0.88), style="modern",
                title_height=0.02, slider_width=0.02, tube_width=0.008,
            )  # fmt: skip
        # The camera's style keeps a release to itself, so it is asked, and not the interactor.
        style = self._mouse.interactor.GetInteractorStyle()
        style.AddObserver("StartInteractionEvent", self._press)
        style.AddObserver("EndInteractionEvent", self._release)

    def _write(self, name: str, text: str) -> None:
        self.plotter.add_text(scene.plain(text), position="upper_left", font_size=9, name=name, render=False)

    def _toggle_slice(self, slicing: int) -> None:
        self._slicing = bool(slicing)
        self._widgets["plane"].SetEnabled(self._slicing)
        self._refresh()

    def _move_plane(self, normal: Floats, origin: Floats) -> None:
        self._plane = np.array(normal), np.array(origin)
        if self._slicing:
            self._refresh()

    def _move_phase(self, phase: float) -> None:
        if phase != self._phase:
            self._phase = phase
            self._selection = dataclasses.replace(self._selection, phase=phase)
            self._add_structures()
            self._refresh()

    def _press(self, *_: Any) -> None:
        self._pressed = self._mouse.get_event_position()

    def _release(self, *_: Any) -> None:
        """A click, as against a drag, works the tree, or picks the nearest point of the quotient, or else none."""
        position = np.array(self._mouse.get_event_position())
        if abs(position - self._pressed).max() > _SLIP:
            return
        if self.plotter.renderers[1].IsInViewport(*position):
            distances = np.where(
                self._in_quotient(), np.linalg.norm(self._pixels() - position, axis=1), np.inf
            )
            self.picked = int(self._rows[distances.argmin()]) if (distances <= _AIM).any() else None
        elif not self._panel.click(*position):
            return
        self._refresh()

    def _pixels(self) -> Floats:
        """(P, 2) where the points of the quotient are in the window."""
        renderer = self.plotter.renderers[1]
        matrix = renderer.camera.GetCompositeProjectionTransformMatrix(renderer.GetTiledAspectRatio(), -1, 1)
        projected = (
            np.column_stack([self._places, np.ones(len(self._places))]) @ pv.array_from_vtkmatrix(matrix).T
        )
        return renderer.GetOrigin() + (projected[:, :2] / projected[:, 3:] + 1) / 2 * renderer.GetSize()

    def _in_quotient(self) -> Array:
        """Which of its points show. The background hides nothing there, and so stays."""
        classes = self._tree.classes[self._rows]
        return self._panel.visible[classes] | (classes == self._selection.hidden)

    def _refresh(self) -> None:
        self.plotter.subplot(0, 1)
        shown, unit = self._in_quotient(), np.ones(3)
        colours = self._colouring.rgb(self._rows[shown])
        self._put("quotient", self._places[shown], colours, unit, 8 if len(self._rows) < 5000 else 3)
        picked = self._places[self._rows == self.picked]
        self._put("ring", picked, np.zeros_like(picked), unit, 16)
        self._write("picked", self._describe())
        self.plotter.subplot(0, 0)
        self._show_structures()
        self._highlight_trajectory()
        self._cut()
        self.plotter.render()

    def _show_structures(self) -> None:
        """A surface shows if all that it stands for is visible. Other visible structures show as points."""
        visible, drawing, selection = self._panel.visible, self._drawing, self._selection
        opacity = 1 if self.picked is None and not self._slicing else 0.12
        as_points = visible.copy()
        for classes, actor in self._actors:
            actor.visibility, actor.prop.opacity = bool(visible[classes].all()), opacity
        if drawing.surfaces or drawing.lines is not None:
            # Only what the style leaves out, or what has lost its surface.
            undrawn = self._tree.covers([] if selection.hidden is None else [selection.hidden])
            for classes, actor in self._actors:
                undrawn |= classes & (not actor.visibility)
            as_points &= undrawn
        clouds = {
            "dots": (selection.shown, as_points),
            "loose": (drawing.dots, visible & ~as_points),
            "lines": (drawing.lines, visible),
        }
        for name, (cloud, wanted) in clouds.items():
            self.plotter.remove_actor(name, render=False)
            if cloud is not None and len(cloud := cloud.only(wanted[self._tree.classes[cloud.rows]])):
                scene.add_cloud(self.plotter, selection, cloud, self._colouring, name=name, opacity=opacity)

    def _describe(self) -> str:
        if self.picked is None:
            return "Click a point of the quotient to highlight its trajectory."
        result, row = self._result, self.picked
        return f"Trajectory {result.ids[row]}: structure {result.fine_labels[row]}, {result.status[row]}"

    def _highlight_trajectory(self) -> None:
        selection = self._selection
        states = selection.cloud.states[selection.cloud.rows == self.picked]
        whole_space = self._frame.dimension == self._result.space.dimension
        if self.picked is not None and selection.source == "seeds" and whole_space:
            states = self._result.kept_states[self.picked].astype(float)
        places = self._frame.place(states[np.isfinite(states).all(axis=1)])
        self._put(
            "trajectory", places, np.zeros((len(places), 3)), self._factors, 5 if len(places) > 1 else 14
        )

    def _put(self, name: str, places: Floats, colours: Floats, factors: Floats, size: int) -> None:
        self.plotter.remove_actor(name, render=False)
        if len(places):
            scene.add_mesh(
                self.plotter, meshes.polydata(places), colours, factors, point_size=size, name=name
            )

    @functools.cached_property
    def _volume(self) -> pv.StructuredGrid:
        """The voxels where they are drawn, with their colours."""
        shapes = Shapes(self._selection)
        grid = meshes.image(shapes.voxels, {"inside": shapes.share()}).cast_to_structured_grid()
        grid.points = shapes.frame.bend(np.asarray(grid.points)) * self._factors
        grid["colour"] = self._colouring.rgb_of(shapes.field(self._colouring).ravel(order="F")).astype(
            np.float32
        )
        return grid

    def _cut(self) -> None:
        self.plotter.remove_actor("slice", render=False)
        if self._slicing and self._plane is not None:
            # A plane exactly along a torus's seam would miss that side of it.
            normal, origin = self._plane
            cut: Any = self._volume.slice(normal=normal, origin=origin + 1e-5 * normal * self._volume.length)
            cut = cut.clip_scalar(scalars="inside", value=0.5, invert=False) if cut.n_points else cut
            if cut.n_points:
                scene.add_mesh(self.plotter, cut, cut["colour"].clip(0, 1), np.ones(3), name="slice")
