"""Works the window's widgets with mouse events, and prints what happened as JSON. It needs a display."""

import json
import sys

import numpy as np

import ergoq
from ergoq.views import Portrait, Window

window = Window(Portrait(ergoq.load(sys.argv[1]), resolution=40, limit=60_000))
plotter, seen = window.plotter, {}
plotter.show(interactive_update=True, auto_close=False)
mouse = plotter.iren.interactor


def drag(start, end=None):
    events = [(start, "MouseMove"), (start, "LeftButtonPress"), *[(end, "MouseMove")] * (end is not None)]
    for place, event in [*events, (start if end is None else end, "LeftButtonRelease")]:
        mouse.SetEventPosition(*map(int, place))
        mouse.InvokeEvent(f"{event}Event")


def click(action, number):
    drag(window._panel.place(action, number))


def visible():
    """The structures whose surfaces show."""
    return sorted(int(np.flatnonzero(classes)[0]) for classes, actor in window._actors if actor.visibility)


def drawn(name):
    return np.array(plotter.renderers[0].actors[name].mapper.dataset.points)


seen["visible"] = [visible()]
for action in ("hide", "hide", "isolate", "isolate"):
    click(action, 1)
    seen["visible"].append(visible())

drag(window._pixels()[5])
seen["picked"], seen["aimed"], seen["lit"] = window.picked, int(window._rows[5]), len(drawn("trajectory"))
seen["miss"] = float(np.linalg.norm(window._pixels()[window._rows == window.picked] - window._pixels()[5]))

width, height = plotter.window_size
drag((0.16 * width, 0.88 * height), (0.3 * width, 0.88 * height))
seen["phase"] = float(np.median(window._selection.cloud.times % 1))

drag((22, height - 50))
seen["slice"] = np.ptp(drawn("slice"), axis=0).tolist()
print(json.dumps(seen))
plotter.close()
