"""Trained models as plain, versioned data, and their predictions with numpy alone."""
