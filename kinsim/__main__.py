"""`python -m kinsim`."""

from kinsim.cli.app import main

if __name__ == "__main__":
    main()
