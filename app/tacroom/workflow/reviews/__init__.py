"""From a rule to a TAC: procedures, the open review, adoption and what was set."""
