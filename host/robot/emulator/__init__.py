"""A UR controller that the unmodified ur-rtde drives. It imitates the library's script and interprets no URScript."""
