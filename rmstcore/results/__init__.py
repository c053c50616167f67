"""Result rows, and what each stage of an analysis hands to the next."""
