"""Pages, forms and dialogs. Each says what its keys do and which panels it shows."""
