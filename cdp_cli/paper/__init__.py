"""The experiments of section VII of the paper."""
