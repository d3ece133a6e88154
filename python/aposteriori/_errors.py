"""What the package raises."""


class InputError(ValueError):
    """A problem or an array is wrong. The message names the place and the cause."""

    __module__ = "aposteriori"


class ComputationError(RuntimeError):
    """A solver failed."""

    __module__ = "aposteriori"


class ResultWarning(UserWarning):
    """What the command line would warn about, such as a tolerance that was not met."""

    __module__ = "aposteriori"
