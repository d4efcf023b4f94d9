"""The timetable of `lfvrptw`. The whole problem has no model here."""
