"""One module for each command. `main.py` lists them, and imports only the one that is run."""
