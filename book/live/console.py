"""Running the reader's script, in a worker of its own."""

import linecache
import sys
import traceback

NAME = "script.py"
MISSING = (
    "Only NumPy, the standard library and the top level of cpass are here. Run this on your own machine."
)


def run(source: str) -> str:
    """Run `source` with no variables from earlier runs. Returns the traceback if it fails, and else ''."""
    linecache.cache[NAME] = (len(source), None, source.splitlines(keepends=True), NAME)
    try:
        exec(compile(source, NAME, "exec", dont_inherit=True), {"__name__": "__main__"})
    except SystemExit as leaving:
        return f"SystemExit: {leaving.code}\n" if leaving.code else ""
    except BaseException as error:
        if isinstance(error, ModuleNotFoundError):
            error.__notes__ = [MISSING]  # in place of Pyodide's advice, which needs another host
        readers_frames = error.__traceback__ and error.__traceback__.tb_next
        return "".join(traceback.format_exception(type(error), error, readers_frames))
    finally:
        sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
    return ""
