"""What several methods search with: regions, kept paths and flows, and listed paths and cuts."""
