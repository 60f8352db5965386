"""What the imagery analysis publishes. docs/imagery.md gives the fields."""

from edge.wire.topics import Topic

CUE = Topic("imagery.cue")
TRIAL = Topic("imagery.trial", repeated=True)
