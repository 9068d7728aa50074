"""The enrolment desk: readers behind one interface, the desk's keys, and writing cards."""

from tapgate_tools.moved import moved_names

from .reader import Card, CardGone, CardRefused, DeskReader

__all__ = ["Card", "CardGone", "CardRefused", "DeskReader", "open_reader"]
_OPENERS = "open_reader", "open_module", "unconnected_module"
__getattr__ = moved_names(
    __name__, "readers", *_OPENERS, "M102DeskReader", "candidates", "only_port", "open_port"
)
