"""The errors that gramian raises on bad input."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause, its place and how to mend it."""


class TooLargeError(InputError):
    """Input past a stated limit, or a problem that would not fit in memory."""
