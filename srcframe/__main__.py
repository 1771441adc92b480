"""`python -m srcframe` is the `srcframe` command."""

from srcframe._cli import main

if __name__ == "__main__":
    main()
