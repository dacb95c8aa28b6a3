"""The released name of the command, which lives in `sobolith.cli`."""

from sobolith.cli import main

__all__ = ["main"]

if __name__ == "__main__":
    main()
