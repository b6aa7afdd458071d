"""A set that a user gives by its barrier."""
