"""The experiments of the hashprint paper: what each choice in the system is worth."""
