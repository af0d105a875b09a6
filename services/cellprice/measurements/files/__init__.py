"""From a path to lines of text, whether the file is plain, compressed or a workbook."""
