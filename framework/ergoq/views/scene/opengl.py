"""Finds out whether VTK can draw. Where it cannot, it crashes its process, so a child process tries first."""

import contextlib
import functools
import os
import subprocess
import sys
from collections.abc import Iterator

_TRIAL = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow

window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.SetSize(8, 8)
window.AddRenderer(vtkRenderer())
window.Render()
print(window.GetClassName() if window.SupportsOpenGL() else "")
"""
_CHOICE = "VTK_DEFAULT_OPENGL_WINDOW"
_SCREENLESS = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")


@functools.cache
def render_window() -> str:
    """The class of VTK window that works here; empty if none does."""
    try:
        trial = subprocess.run([sys.executable, "-c", _TRIAL], capture_output=True, text=True, timeout=120)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return trial.stdout.strip() if trial.returncode == 0 else ""


@contextlib.contextmanager
def known_window() -> Iterator[None]:
    """Send VTK straight to the kind of window that works, so that it does not warn of a missing display."""
    unset = _CHOICE not in os.environ and render_window() in _SCREENLESS
    if unset:
        os.environ[_CHOICE] = render_window()
    try:
        yield
    finally:
        if unset:
            del os.environ[_CHOICE]


def require_opengl() -> None:
    if not render_window():
        raise OSError(
            "3D rendering needs OpenGL, which does not work here. On Debian or Ubuntu, install libegl1, "
            "libegl-mesa0 and libgl1-mesa-dri, or libosmesa6; elsewhere, a graphics driver or Mesa. "
            "report.html, overview.png and the VTK files need none."
        )


def require_screen() -> None:
    if render_window() in _SCREENLESS:
        raise OSError(
            "the window needs a display, and there is none. Open report.html, or draw with "
            "`ergoq export DIR picture.png`."
        )
    require_opengl()
