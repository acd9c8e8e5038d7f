"""The names of `cpass.sweep.files`, for programs that import them from here."""

from cpass.sweep.disk import writable_folder, write_whole
from cpass.sweep.files import export, render, versions

__all__ = ["export", "render", "versions", "writable_folder", "write_whole"]
