"""Reading the files that users write: text, CSV, TOML and Python."""
