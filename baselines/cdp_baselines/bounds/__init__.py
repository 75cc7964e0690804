"""Lower bounds on the optimum: proved, sampled and in hindsight, and the shaping of rewards."""
