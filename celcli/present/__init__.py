"""A result as people read it: rounded, with symbols and units, as text, Markdown, LaTeX or HTML."""
