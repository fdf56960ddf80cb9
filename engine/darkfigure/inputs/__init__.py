"""From files and frames to a Panel: decoding, layouts, publishers' formats and cleaning."""
