"""Methods of net interest income: by simulation, and from the gap."""
