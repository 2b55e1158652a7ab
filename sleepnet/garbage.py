"""The garbage collector's pace, in the processes that are sleepnet's own."""

import gc


def collect_seldom() -> None:
    """The libraries make a million lasting objects, which the collector would search again and again."""
    gc.set_threshold(200_000)
