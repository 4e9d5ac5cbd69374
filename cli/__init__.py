"""The essmd command. Private: its interface is the command line."""
