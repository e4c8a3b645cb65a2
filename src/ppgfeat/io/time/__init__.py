"""From what a file says about time to an even grid."""
