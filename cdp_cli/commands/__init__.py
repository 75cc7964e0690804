"""One module for each subcommand. They import the heavy packages only once they run."""
