"""The `fecd` command."""
