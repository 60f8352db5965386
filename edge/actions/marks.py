"""The marks that name actions in a recording. Annotations in a lab's file may use them too."""

# Followed by a name, these label the actions after them. With no name they end the last one.
EXERCISE_MARK = "exercise:"
REFERENCE_MARK = "reference:"  # of the unaffected arm
# Withdraws the last labelled action.
UNDO_MARK = "undo example"
