"""Running any function in a process of its own, under hard limits. It knows nothing of timetabling."""
