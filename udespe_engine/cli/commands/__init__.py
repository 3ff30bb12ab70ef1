"""One module for each command, named after it, with its flags and what it prints for people."""
