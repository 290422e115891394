"""The `splinetraj` command: its subcommands, reports and plots."""
