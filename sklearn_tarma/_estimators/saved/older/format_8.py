"""From format 8 to format 9, in which `delay` applies to a threshold variable too."""

from typing import Any


def upgrade(state: dict[str, Any]) -> dict[str, Any]:
    """The state with settings that fit the same model again: its column had no delay."""
    if state["settings"].get("threshold_variable") is None:
        return state
    return state | {"settings": state["settings"] | {"delay": None}}
