"""When vehicles are plugged in: from a file, or from a weekly pattern."""

from codesign.grid.sessions.reading import read_sessions
from codesign.grid.sessions.stays import Sessions
from codesign.grid.sessions.weekly import weekly_sessions

__all__ = ["Sessions", "read_sessions", "weekly_sessions"]
