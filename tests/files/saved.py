"""Tables saved for a test."""

from gramian.files.tables import read_table


def read(folder, text, **options):
    path = folder / "table.csv"
    path.write_text(text, encoding="utf-8")
    return read_table(path, **options)
