"""`python -m dotrack` is the `dotrack` command."""

from dotrack.app.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
