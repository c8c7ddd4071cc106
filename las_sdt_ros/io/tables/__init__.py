"""Text files and workbooks: one reader, and the columns of each kind of table."""
