"""Schematic symbols as SVG. A symbol is drawn over its wire, and hides the part that it covers."""

from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree import ElementTree

from tapgate_tools.text import plain

_STYLE = (
    "path,rect,circle{stroke:#222;stroke-width:1.5;fill:none}rect,.hollow{fill:#fff}.solid{fill:#222}"
    ".part{fill:#eef3f8}.paper{fill:#fff;stroke:none}.link{stroke-dasharray:4 4}"
    "text{font:12px sans-serif;fill:#222}.bold{font-weight:bold}.rail{fill:#b3261e}"
    ".title{font-size:18px;font-weight:bold}"
)
_NOT_XML = dict.fromkeys((0xFFFE, 0xFFFF), "?")


class Sheet:
    def __init__(self) -> None:
        self._root = self._parent = ElementTree.Element("svg", xmlns="http://www.w3.org/2000/svg")
        self._add("style").text = _STYLE
        self._add("rect", "paper", width="100%", height="100%")

    def svg(self, width: int, height: int) -> str:
        self._root.attrib.update(width=str(width), height=str(height), viewBox=f"0 0 {width} {height}")
        ElementTree.indent(self._root, "")
        return ElementTree.tostring(self._root, "unicode") + "\n"

    @contextmanager
    def section(self, name: str, y: int) -> Iterator[None]:
        """Inside it, y counts from here."""
        outer, self._parent = self._parent, self._add("g", id=name, transform=f"translate(0 {y})")
        yield
        self._parent = outer

    def path(self, steps: str, look: str = "") -> None:
        self._add("path", look, d=steps)

    def text(self, x: int, y: int, text: str, anchor: str = "start", look: str = "") -> None:
        self._add("text", look, x=x, y=y, **{"text-anchor": anchor}).text = plain(text).translate(_NOT_XML)

    def joint(self, x: int, y: int) -> None:
        self._add("circle", "solid", cx=x, cy=y, r=2.5)

    def box(self, x: int, y: int, width: int, height: int, label: str = "") -> None:
        self._add("rect", "part", x=x, y=y, width=width, height=height, rx=4)
        if label:
            self.text(x + width // 2, y + min(18, height // 2 + 4), label, "middle", "bold")

    def ground(self, x: int, y: int) -> None:
        self.path(f"M{x} {y}v10m-9 0h18m-15 4h12m-9 4h6", "ground")

    def rail(self, x: int, y: int, name: str) -> None:
        self.path(f"M{x} {y}v-10m-8 0h16")
        self.text(x, y - 15, name, "middle", "rail")

    def resistor(self, x: int, y: int, value: str, upright: bool = False) -> None:
        """Centred on the point."""
        if upright:
            self._add("rect", x=x - 5, y=y - 13, width=10, height=26)
            self.text(x + 9, y + 4, value)
        else:
            self._add("rect", x=x - 13, y=y - 5, width=26, height=10)
            self.text(x, y - 10, value, "middle")

    def pull(self, x: int, y: int, value: str, rail: str | None = None, joined: bool = True) -> None:
        """A resistor from the wire at the point up to `rail`, or down to ground."""
        length = -42 if rail else 42
        if joined:
            self.joint(x, y)
        self.path(f"M{x} {y}v{length}")
        self.resistor(x, y + length * 4 // 7, value, upright=True)
        if rail:
            self.rail(x, y + length, rail)
        else:
            self.ground(x, y + length)

    def diode(self, x: int, y: int, degrees: int = 0, shines: bool = False) -> None:
        """Unturned, its cathode is on the right."""
        rays = "M-2 -11l5 -7m-4 1l4 -1v4M5 -11l5 -7m-4 1l4 -1v4" if shines else ""
        turn = f"translate({x} {y}) rotate({degrees})"
        self._add("path", "hollow", d=f"M-6 -7v14l12 -7zM6 -7v14{rays}", transform=turn)

    def transistor(self, x: int, y: int, name: str, pnp: bool = False) -> None:
        """The base is at the point, the ends 20 right and 18 up and down. A PNP has its emitter up."""
        self.path(f"M{x} {y - 12}v24m0 -17l20 -13m-20 23l20 13")
        arrow = f"M{x + 3} {y - 7}l5 -7l3 5z" if pnp else f"M{x + 18} {y + 17}l-8 -2l3 -5z"
        self.path(arrow, "solid")
        self.text(x + 26, y + 4, name)

    def switch(self, x: int, y: int, closed: bool) -> None:
        """It bridges a gap of 36 from the point to the right."""
        self.path(f"M{x} {y}l40 -7m-4 7v-10" if closed else f"M{x} {y}l34 -14")
        self.joint(x, y)
        self.joint(x + 36, y)

    def _add(self, tag: str, look: str = "", **attributes: object) -> ElementTree.Element:
        named = {"class": look} if look else {}
        named |= {name: str(value) for name, value in attributes.items()}
        return ElementTree.SubElement(self._parent, tag, named)
