"""`python -m meanwatch`."""

from meanwatch.cli._main import main

main()
