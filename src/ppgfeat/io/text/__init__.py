"""From the bytes of a text file to a `Table`: its encoding, its layout and its cells."""
