"""What knows nothing of graphs: files, logs, argument checks, extras, versions and workers."""
