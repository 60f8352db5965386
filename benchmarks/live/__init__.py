"""A real edge process and the floor that it is held against, between pseudo-terminals and a TCP subscriber."""
