"""Motor-imagery therapy: cued runs that train a model, and cued runs in which it starts the robot."""
