"""Run folders, and what is made from their tables: the summary, figures, report and exports."""
