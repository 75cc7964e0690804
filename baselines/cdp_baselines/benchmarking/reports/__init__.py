"""Tables, plots and files made from the rows of a sweep."""
