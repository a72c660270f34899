"""Where pytest finds fecd's fixtures.

In a distribution with no top-level module, pytest takes the files of the namespace package for
top-level ones, and warns every user that it cannot rewrite `__main__`.
"""

pytest_plugins = ["fecd.testing"]
