"""What a network costs, earns and serves in a simulated calendar year."""
