"""Mirror therapy: the healthy arm, tracked by two IMUs, leads the affected arm."""
