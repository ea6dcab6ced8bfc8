"""The errors that meanwatch raises on purpose."""


class MeanwatchError(ValueError):
    """Bad input. The message names the place, the cause and the cure."""


class AccuracyError(MeanwatchError):
    """A numerical solver could not reach its stated accuracy, and gives no answer rather than a guess."""


class ServiceError(OSError):
    """A service or the disk failed, through no fault of the input."""
