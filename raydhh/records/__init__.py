"""What a run leaves behind: its folder, the mirror in MLflow, and the report."""
