"""A result and its advice as a report: HTML, PDF, pictures, tables, and the inputs to repeat it."""
