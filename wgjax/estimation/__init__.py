"""What is minimised and what an end means: objectives, coordinates, starts and verdicts."""
