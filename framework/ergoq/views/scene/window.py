"""The window of `ergoq view`: the state space and the quotient side by side."""

import dataclasses
import functools
from typing import TYPE_CHECKING, Any

import numpy as np
import pyvista as pv
from matplotlib.colors import to_rgba_array

from ergoq.arrays import Array, Floats
from ergoq.views.geometry import meshes
from ergoq.views.geometry.clouds import forced
from ergoq.views.geometry.colours import INK, NONE, RAMP, Colouring
from ergoq.views.geometry.quotient_points import padded, sample, separating_coordinates
from ergoq.views.geometry.selection import Style
from ergoq.views.geometry.shapes import Shapes
from ergoq.views.geometry.surfaces import stretch
from ergoq.views.scene.opengl import require_screen
from ergoq.views.scene.plotter import plotter as scene

if TYPE_CHECKING:
    from ergoq.views.portrait import Portrait

_QUOTIENT_POINTS, _MOST_TOGGLES = 50_000, 24
_BUTTON, _PITCH, _MARGIN = 20, 26, 12
# How near to a point of the quotient, in pixels, a click must be, and how far the mouse may slip during one.
_AIM, _SLIP = 12, 3


class Window:
    """A window on a portrait, with a toggle for each structure, a slice plane and a slider for the phase.

    A click on a point of the quotient lights up its trajectory. Raises `OSError` without a display.

    Attributes
    ----------
    plotter : pyvista.Plotter
    picked : int or None
        The row of the trajectory that is lit up.
    """

    def __init__(self, portrait: "Portrait", colour: str | None = None, style: Style | None = None) -> None:
        selection = self._selection = portrait._selection
        self._result, self._frame, self._factors = selection.result, selection.frame, stretch(selection.frame)
        self._style = selection.style(style)
        self._colouring = selection.colouring(colour, self._style)
        require_screen()
        self.plotter = scene.blank(shape=(1, 2), window_size=[1400, 760], title="ergoq", border=False)
        self._mouse: Any = self.plotter.iren
        self.picked: int | None = None
        self._hidden = set() if selection.hidden is None else {selection.hidden}
        self._shapes: Shapes | None = None
        self._actors: dict[int | None, pv.Actor] = {}
        self._plane: tuple[Array, Array] | None = None
        self._slicing, self._pressed = False, (0, 0)
        self._widgets: dict[Any, Any] = {}

        self._add_quotient()
        self.plotter.subplot(0, 0)
        self._add_structures()
        scene.add_frame(self.plotter, self._frame.bounds, self._frame.titles, self._factors)
        if self._colouring.name != "label":
            scene.add_key(self.plotter, self._colouring, selection.shown.rows)
        self._add_controls()
        self._refresh()

    def show(self) -> None:
        """Open the window, until it is closed."""
        self.plotter.show()

    def _add_quotient(self) -> None:
        result = self._result
        rows = sample(result, _QUOTIENT_POINTS)
        self._rows = rows[np.isfinite(result.coordinates[rows]).all(axis=1) & self._selection.chosen[rows]]
        numbers = separating_coordinates(result, 3)
        places = padded(result.coordinates[self._rows], numbers)
        bounds = np.array([places.min(axis=0, initial=0), places.max(axis=0, initial=0)])
        bounds += np.outer([-1, 1], np.where(bounds[1] > bounds[0], 0.05 * (bounds[1] - bounds[0]), 1))
        factors = 1 / np.ptp(bounds, axis=0)
        self._places, self._dots = places * factors, {}
        self.plotter.subplot(0, 1)
        for label in np.unique(result.labels[self._rows]).tolist():
            own = result.labels[self._rows] == label
            colours, size = self._colouring.rgb(self._rows[own]), 8 if len(places) < 5000 else 3
            self._dots[label] = scene.add_mesh(
                self.plotter, pv.PolyData(places[own]), colours, factors, point_size=size
            )
        scene.add_frame(self.plotter, bounds, [f"coordinate {k}" for k in numbers], factors)

    def _add_structures(self) -> None:
        for actor in self._actors.values():
            self.plotter.remove_actor(actor, render=False)
        self._shapes = None if self._style == "points" else Shapes(self._selection)
        self._actors = scene.add_structures(
            self.plotter, self._selection, self._colouring, self._style, self._shapes
        )
        vars(self).pop("_volume", None)
        self._write("caption", self._selection.shown.caption.replace("≡", "="))

    def _add_controls(self) -> None:
        palette = [*Colouring.of(self._result, "label").palette, NONE]
        present = self._selection.present + [-1] * (-1 in self._actors)
        for label in present[:_MOST_TOGGLES] if self._style != "levels" else []:
            name, toggle = "none" if label < 0 else str(label), functools.partial(self._toggle, label)
            self._add_button(name, toggle, label not in self._hidden, palette[label])
        if self._frame.dimension == 3:
            self._add_button("slice", self._toggle_slice, False, INK)
            bounds = self._frame.bounds * self._factors
            self._widgets["plane"] = self.plotter.add_plane_widget(
                self._move_plane, normal="y", bounds=bounds.T.ravel(), factor=1, outline_translation=False
            )
            self._widgets["plane"].Off()
        selection, space = self._selection, self._result.space
        if (
            forced(self._result)
            and selection.source == "orbits"
            and selection.surface is None
            and selection.given is None
        ):
            self._phase = (
                space.start / (space.period or 1) if selection.phase is None else selection.phase
            ) % 1
            self._widgets["phase"] = self.plotter.add_slider_widget(
                self._move_phase, (0, 1), value=self._phase, title="forcing phase",
                pointa=(0.3, 0.88), pointb=(0.9, 0.88), style="modern",
                title_height=0.02, slider_width=0.02, tube_width=0.008,
            )  # fmt: skip
        # The camera's style keeps a release to itself, so it is asked, and not the interactor.
        style = self._mouse.interactor.GetInteractorStyle()
        style.AddObserver("StartInteractionEvent", self._press)
        style.AddObserver("EndInteractionEvent", self._release)

    def _add_button(self, name: str, action: Any, on: bool, colour: str) -> None:
        height = _MARGIN + _PITCH * len(self._widgets)
        self._widgets[name] = self.plotter.add_checkbox_button_widget(
            action,
            value=on,
            position=(_MARGIN, height),
            size=_BUTTON,
            border_size=2,
            color_on=colour,
            color_off="white",
            background_color=colour,
        )
        self.plotter.add_text(name, position=(_MARGIN + _PITCH, height), font_size=9, render=False)

    def _write(self, name: str, text: str) -> None:
        text = text.replace("$", "\\$").replace("|", "¦")
        self.plotter.add_text(text, position="upper_left", font_size=9, name=name, render=False)

    def _toggle(self, label: int, shown: bool) -> None:
        self._hidden = self._hidden - {label} if shown else self._hidden | {label}
        self._refresh()

    def _toggle_slice(self, slicing: bool) -> None:
        self._slicing = slicing
        self._widgets["plane"].SetEnabled(slicing)
        self._refresh()

    def _move_plane(self, normal: Floats, origin: Floats) -> None:
        self._plane = np.array(normal), np.array(origin)
        if self._slicing:
            self._refresh()

    def _move_phase(self, phase: float) -> None:
        if phase != self._phase:
            self._phase = phase
            self._selection = dataclasses.replace(self._selection, phase=phase)
            self.plotter.subplot(0, 0)
            self._add_structures()
            self._refresh()

    def _press(self, *_: Any) -> None:
        self._pressed = self._mouse.get_event_position()

    def _release(self, *_: Any) -> None:
        """A click, as against a drag, picks the nearest point of the quotient, or else puts the light out."""
        position, renderer = np.array(self._mouse.get_event_position()), self.plotter.renderers[1]
        if abs(position - self._pressed).max() > _SLIP or not renderer.IsInViewport(*position):
            return
        distances = np.linalg.norm(self._pixels() - position, axis=1)
        distances[np.isin(self._result.labels[self._rows], list(self._hidden - {self._selection.hidden}))] = (
            np.inf
        )
        self.picked = int(self._rows[distances.argmin()]) if (distances <= _AIM).any() else None
        self._refresh()

    def _pixels(self) -> Floats:
        """(P, 2) where the points of the quotient are in the window."""
        renderer = self.plotter.renderers[1]
        matrix = renderer.camera.GetCompositeProjectionTransformMatrix(renderer.GetTiledAspectRatio(), -1, 1)
        projected = (
            np.column_stack([self._places, np.ones(len(self._places))]) @ pv.array_from_vtkmatrix(matrix).T
        )
        return renderer.GetOrigin() + (projected[:, :2] / projected[:, 3:] + 1) / 2 * renderer.GetSize()

    def _refresh(self) -> None:
        self.plotter.subplot(0, 1)
        for label, actor in self._dots.items():
            actor.visibility = label not in self._hidden or label == self._selection.hidden
        self._light("ring", self._places[self._rows == self.picked], np.ones(3), 16)
        self._write("picked", self._describe())
        self.plotter.subplot(0, 0)
        for label, actor in self._actors.items():
            actor.visibility = label not in self._hidden
            actor.prop.opacity = 1 if self.picked is None and not self._slicing else 0.12
        self._light_trajectory()
        self._cut()
        self.plotter.render()

    def _describe(self) -> str:
        if self.picked is None:
            return "Click a point of the quotient to light up its trajectory."
        result, row = self._result, self.picked
        return f"Trajectory {result.ids[row]}: structure {result.labels[row]}, {result.status[row]}"

    def _light_trajectory(self) -> None:
        selection = self._selection
        cloud = selection.cloud.only(selection.cloud.rows == self.picked)
        if (
            self.picked is not None
            and selection.source == "seeds"
            and self._frame.dimension == self._result.space.dimension
        ):
            states = self._result.kept_states[self.picked].astype(float)
            self._light(
                "trajectory", self._frame.place(states[np.isfinite(states).all(axis=1)]), self._factors, 5
            )
        else:
            self._light(
                "trajectory", self._frame.place(cloud.states), self._factors, 5 if len(cloud) > 1 else 14
            )

    def _light(self, name: str, places: Floats, factors: Floats, size: int) -> None:
        self.plotter.remove_actor(name, render=False)
        if len(places):
            mesh = pv.PolyData(meshes.in_space(places))
            scene.add_mesh(
                self.plotter, mesh, np.zeros((len(places), 3)), factors, point_size=size, name=name
            )

    @functools.cached_property
    def _volume(self) -> pv.StructuredGrid:
        """The voxels where they are drawn, with their colours."""
        shapes, colouring = self._shapes or Shapes(self._selection), self._colouring
        field = shapes.field(colouring).ravel(order="F")
        grid = meshes.image(shapes.voxels, {"inside": shapes.share()}).cast_to_structured_grid()
        grid.points = self._frame.bend(np.asarray(grid.points)) * self._factors
        if colouring.categories is None:
            low, high = colouring.limits
            grid["colour"] = RAMP((field - low) / (high - low))[:, :3].astype(np.float32)
        else:
            grid["colour"] = to_rgba_array([*colouring.palette, NONE])[field, :3].astype(np.float32)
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
