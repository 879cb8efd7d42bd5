"""Tables, plots and HTML pages, for experiments and for plans."""
