"""Reports on a sweep's records: on the terminal, and as HTML, CSV, Markdown, LaTeX and plots.

`tables` computes the figures, and the other modules lay them out. Names of tasks and
configurations are the user's text, so each format must keep them from being read as markup.
"""
