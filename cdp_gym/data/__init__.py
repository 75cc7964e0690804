"""Where graphs come from by name: built-ins, suites, data sets and roadmaps."""
