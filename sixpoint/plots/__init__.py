"""Pictures of results. `figure` holds the style that they share."""
