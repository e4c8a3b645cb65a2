"""The groups that give a value for each pulse. Each module declares a `GROUP`."""
