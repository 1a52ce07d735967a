"""What follows from findings and history: breaches, notices, actions, exceptions and duties. No clock or I/O."""
