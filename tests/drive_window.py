"""Works the live view with Tk's own mouse and key events. test_pictures.py runs this under Xvfb."""

import _tkinter
import sys
import time
from pathlib import Path

import numpy as np

import hotspice_core as hs

mm = hs.ASI.IP_Pinwheel(1e-6, 15, E_B=8e-20, T=np.linspace(290, 310, 225).reshape(15, 15), seed=1)
view = hs.gui.show(mm, block=False)
widget = view.figure.canvas.get_tk_widget()


def wait(seconds=0.1, until=lambda: True):
    start = time.monotonic()
    while time.monotonic() < start + seconds or not until():
        assert time.monotonic() < start + 60
        # update() would never return while frames keep coming.
        widget.tk.dooneevent(_tkinter.DONT_WAIT)


def click(pixel):
    place = {"x": round(pixel[0]), "y": round(view.figure.bbox.height - pixel[1])}
    for event in ("<Motion>", "<Button-1>", "<ButtonRelease-1>"):
        widget.event_generate(event, **place)
    widget.update_idletasks()
    wait()


def press(control):
    click(control.ax.transAxes.transform((0.9, 0.5)))


def enter(label, keys):
    box = view.boxes[label]
    press(box)
    widget.focus_force()
    wait()
    for key in ["End", *["BackSpace"] * len(box.text), *keys, "Return"]:
        widget.event_generate(f"<KeyPress-{key}>")
    wait()


wait(0.5)
before = mm.m.copy()
click(view.axes.transData.transform((mm.x[5], mm.y[4])))
assert np.argwhere(mm.m != before).tolist() == [[4, 5]]

press(view.step_button)
assert mm.attempted_switches == 1
press(view.run_button)
wait(until=lambda: mm.attempted_switches > 20)
press(view.run_button)
paused = mm.attempted_switches
wait(0.3)
assert mm.attempted_switches == paused

press(view.boxes["T (K)"])
enter("B (mT)", "2")
assert np.ptp(mm.T) == 20, "leaving a box untouched must change nothing"
enter("angle (°)", "90")
enter("T (K)", "50")
field = mm.get_energy("zeeman")
assert (mm.T_avg, field.magnitude, field.angle) == (50, 2e-3, np.pi / 2)
enter("T (K)", ["minus", "1"])
assert mm.T_avg == 50 and "non-negative" in view.message.get_text()

pictures = set()
for label in view.quantity.labels[::-1]:
    click(label.get_window_extent().get_points().mean(axis=0))
    assert view.quantity.value_selected == label.get_text()
    pictures.add(np.array(view.figure.canvas.buffer_rgba())[:, :600].tobytes())
assert len(pictures) == len(view.quantity.labels)
view.figure.savefig(Path(sys.argv[1]) / "window.png")
