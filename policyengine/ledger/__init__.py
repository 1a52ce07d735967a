"""What was found, sent, decided and done. Every rule is enforced here, so that no front needs its own."""
