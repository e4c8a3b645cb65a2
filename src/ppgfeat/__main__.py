"""``python -m ppgfeat``."""

from ppgfeat.cli import main

if __name__ == "__main__":
    main()
