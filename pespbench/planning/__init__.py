"""From a planner's lines and wishes to an instance, and from a timetable back to trains and waiting."""
