"""Networks that come as rows of cells: delimited text, workbooks and adjacency matrices."""
