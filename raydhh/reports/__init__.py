"""What people read about a finished search: HTML pages, plots and text summaries."""
