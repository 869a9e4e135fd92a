"""What every task needs around its own work: folders, locks, resuming and progress."""
