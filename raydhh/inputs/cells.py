"""Cells of a sheet that are more than their text."""


class Padded(str):
    """Text without the spaces that stood around it. They count only where they tell two labels apart."""

    whole: str


class Uncalculated(str):
    """A formula whose value the file does not hold."""

    FAULT = (
        "is a formula that was never calculated; open the file in a spreadsheet, recalculate all (Ctrl+Shift+F9 in "
        "LibreOffice) and save it, or write the value itself"
    )


def trimmed(whole: str) -> str:
    if (text := whole.strip()) == whole:
        return whole
    cell = Padded(text)
    cell.whole = whole
    return cell


def untrimmed(cell: object) -> object:
    return cell.whole if isinstance(cell, Padded) else cell
