"""What the room asks of a rule: how its options compare, how sure it is, and what comes next."""
