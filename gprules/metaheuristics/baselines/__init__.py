"""The plain searches that the papers compare with."""
