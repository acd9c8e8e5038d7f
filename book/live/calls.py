"""The one function that the page calls. Its arguments and its answer are JSON, which keeps every digit."""

import importlib
import json

from book.live import comparison, console, room
from book.live.scene import Scene

SITE_MODEL = "site_model"  # the build makes this module from the cells of chapter 16


def call(name: str, text: str) -> str:
    """Call a function such as "room.move" with the keyword arguments in `text`."""
    part, action = name.split(".")
    arguments = json.loads(text)
    if part == "room":
        arguments["scene"] = Scene(**arguments["scene"])
    elif part == "comparison":
        arguments["model"] = importlib.import_module(SITE_MODEL)
    module = {"room": room, "comparison": comparison, "console": console}[part]
    return json.dumps(getattr(module, action)(**arguments), allow_nan=False)
