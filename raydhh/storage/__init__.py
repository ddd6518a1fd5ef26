"""The run folder: its Parquet and JSON files, the journal, and the `Result` that they open as."""
