"""The groups that give a value for each window. Each module declares a `GROUP`."""
