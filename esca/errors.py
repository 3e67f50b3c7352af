"""The exceptions that esca raises on purpose."""


class EscaError(Exception):
    """Something outside esca failed or is damaged. The message says what, and what to do."""

    exit_code = 1


class InputError(EscaError, ValueError):
    """Bad input or settings. Trying again will not help."""

    exit_code = 2


class OptionError(InputError):
    """A run's options cannot work. Whoever gave them sees the message, so no alert is sent."""


class Unavailable(EscaError):
    """A store, feed or router did not answer. It may answer later."""


class Terminated(KeyboardInterrupt):
    """Raised by the command's SIGTERM handler. Unlike Ctrl-C, it may warrant an alert."""
