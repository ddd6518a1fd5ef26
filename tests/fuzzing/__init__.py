"""Seeded fuzzers for the readers. Each knows the values that it wrote, and takes those or a refusal with its cause."""

from fuzzing import printed_output, sheets, written_numbers

FUZZERS = {
    "output": printed_output.check,
    "numbers": written_numbers.check,
    "tables": sheets.check_table,
    "damage": sheets.check_damaged_table,
    "rounds": sheets.check_round,
}
