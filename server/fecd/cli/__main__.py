"""`python -m fecd.cli`."""

from fecd.cli.main import main

if __name__ == "__main__":
    main()
