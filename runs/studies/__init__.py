"""Tasks that run many simulations or solutions: compare, noise and paper."""
