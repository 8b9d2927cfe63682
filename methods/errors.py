"""The one exception that stands for a user's mistake."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, where there is one, the remedy.

    The command line prints it without a traceback and exits with status 1.
    """
