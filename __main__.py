"""`python -m swapway` is the command `swapway`."""

from .cli import main

if __name__ == "__main__":
    main()
