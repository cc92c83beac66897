"""The command's exit statuses, which users' scripts rely on."""

from enum import Enum


class Status(Enum):
    """How a command ended."""

    DONE = 0
    VALIDATION_MISSED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    INTERRUPTED = 130
