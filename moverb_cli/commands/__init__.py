"""Options and wiring, a file a subcommand. Heavy imports happen inside the commands."""
