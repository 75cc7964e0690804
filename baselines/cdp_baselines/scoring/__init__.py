"""One function from a graph and a player to a `Score`, and the means of several scores."""
