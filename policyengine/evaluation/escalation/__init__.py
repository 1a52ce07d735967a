"""What follows from findings and their history: breaches, notices, actions and duties."""
