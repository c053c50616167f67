"""Results to tables, figures and the report."""
