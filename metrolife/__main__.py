"""`python -m metrolife`, for where the `metrolife` command is not on the path."""

from pipelines.cli import main

if __name__ == "__main__":
    main()
