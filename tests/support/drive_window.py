"""Works the live view with Tk's own mouse and key events. test_pictures.py runs this under Xvfb."""

import _tkinter
import sys
import time
from pathlib import Path

import numpy as np

import hotspice_core.compat as hs

mm = hs.ASI.IP_Pinwheel(1e-6, 15, E_B=8e-20, T=np.linspace(290, 310, 225).reshape(15, 15), seed=1)
calls = []
view = hs.gui.show(
    mm,
    block=False,
    inputter=hs.io.FieldInputter(None, 1e-9),
    custom_step=lambda gui: calls.append(gui.mm),
    custom_reset=calls.clear,
)
panel = view.panel
widget = view.figure.canvas.get_tk_widget()


def wait(seconds=0.1, until=lambda: True):
    start = time.monotonic()
    while time.monotonic() < start + seconds or not until():
        assert time.monotonic() < start + 60
        # update() would never return while frames keep coming.
        widget.tk.dooneevent(_tkinter.DONT_WAIT)


def click(pixel, events=("<Motion>", "<Button-1>", "<ButtonRelease-1>")):
    place = {"x": round(pixel[0]), "y": round(view.figure.bbox.height - pixel[1])}
    for event in events:
        widget.event_generate(event, **place)
    widget.update_idletasks()
    wait()


def at(iy, ix):
    return view.axes.transData.transform((ix * mm.dx[0], iy * mm.dy[0]))


def press(label):
    control = (panel.buttons | panel.boxes)[label]
    click(control.ax.transAxes.transform((0.9, 0.5)))


def enter(label, keys):
    box = panel.boxes[label]
    press(label)
    widget.focus_force()
    wait()
    for key in ["End", *["BackSpace"] * len(box.text), *keys, "Return"]:
        widget.event_generate(f"<KeyPress-{key}>")
    wait()


wait(until=widget.winfo_viewable)
wait(0.5)
before = mm.m.copy()
click(at(4, 5))
assert np.argwhere(mm.m != before).tolist() == [[4, 5]]

click(at(4, 5), ["<Motion>", "<Button-1>"])
click(at(4, 7), ["<B1-Motion>"])
click(at(4, 5), ["<B1-Motion>", "<ButtonRelease-1>"])
assert np.argwhere(mm.m != before).tolist() == [[4, 7]]
enter("pattern (°)", "180")
press("uniform")
assert mm.m_avg_x < -0.7
press("flip by")
for corner in ((1.5, 1.5), (1.5, 5.5), (3.5, 5.5), (3.5, 1.5)):
    click(at(*corner))
mm.m[2, 3] *= -1
widget.focus_force()
wait()
widget.event_generate("<KeyPress-Right>")
click(at(1, 1), ["<Motion>", "<Button-3>", "<ButtonRelease-3>"])
widget.event_generate("<KeyRelease-Right>")
assert np.argwhere(mm.m > 0).tolist() == [[2, 3], [2, 5], [3, 2], [3, 4]]

enter("updates", "3")
press("Step")
assert mm.attempted_switches == 3
press("Run")
wait(until=lambda: mm.attempted_switches > 20)
press("Run")
paused = mm.attempted_switches
wait(0.3)
assert mm.attempted_switches == paused

press("Reset counters")
enter("t_max (s)", ["1", "e", "minus", "1", "5"])
press("Progress")
assert mm.t == 1e-15
press("scheme")
enter("MC steps", "2")
press("Progress")
assert mm.params.UPDATE_SCHEME is hs.Scheme.METROPOLIS and 2 <= mm.MCsteps < 2.1
enter("times", "2")
press("Custom step")
assert calls == [mm, mm]
press("Custom reset")
enter("value", "4")
press("Input")
assert not calls and mm.get_energy("zeeman").magnitude.max() == 4e-9

press("T (K)")
enter("B (mT)", "2")
assert np.ptp(mm.T) == 20, "leaving a box untouched must change nothing"
enter("angle (°)", "90")
enter("T (K)", "50")
field = mm.get_energy("zeeman")
assert (mm.T_avg, field.magnitude.max(), field.angle.max()) == (50, 2e-3, np.pi / 2)
enter("T (K)", ["minus", "1"])
assert mm.T_avg == 50 and "non-negative" in view.message.get_text()
enter("T (K)", "60")


def picture():
    wait(0.2)
    assert view.message.get_color() == "black", view.message.get_text()
    return np.array(view.figure.canvas.buffer_rgba())[40:, :760].tobytes()


pictures = []
for label in view.quantity.labels[::-1]:
    click(label.get_window_extent().get_points().mean(axis=0))
    assert view.quantity.value_selected == label.get_text()
    pictures.append(picture())
    if label.get_text() == "energy":
        for choice in ("term", "component", "unit"):
            press(choice)
            pictures.append(picture())
view.figure.savefig(Path(sys.argv[1]) / "window.png", dpi=80)
press("average")
for _ in range(4):
    press("average")
    pictures.append(picture())
assert len(set(pictures)) == len(pictures)
assert hs.gui.test(editable=False, block=False).panel.buttons.keys() == panel.chosen.keys() - {
    "scheme",
    "flip by",
}
second = hs.gui.show(hs.ASI.OOP_Square(1e-6, 5), block=False)
assert second.figure is not view.figure and view.axes in view.figure.axes
