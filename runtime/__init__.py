"""What runs a study and keeps it: workers, progress, its folder, and the version of a user's code."""
