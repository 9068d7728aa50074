"""The released place of these names. They are below `site` now, which needs them too."""

from tapgate_tools.board_models import BOARD_VENDORS, Model, model, model_names

__all__ = ["BOARD_VENDORS", "Model", "model", "model_names"]
