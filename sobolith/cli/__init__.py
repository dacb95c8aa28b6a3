"""The command: arguments in, text out. Numerical libraries are imported late, so that --help is instant."""

from sobolith.cli.app import main

__all__ = ["main"]
