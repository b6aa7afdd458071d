"""The blocks, the Newton system and the step rules."""
