"""Why a process cannot begin to listen."""


class StartupError(Exception):
    """A server, proxy or tunnel cannot start with these settings.

    The message is one line for the operator.
    """
