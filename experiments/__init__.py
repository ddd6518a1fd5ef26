"""Studies, their statistics, the study files of the papers, and benchmarks."""
