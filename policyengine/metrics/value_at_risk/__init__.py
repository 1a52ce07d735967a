"""Methods that read a history of market rates."""
