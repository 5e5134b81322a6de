"""What stored runs amount to. The section "Glossary" of docs/architecture.md defines the words used here.

reading/     a sweep from the store into memory, and the filters that select from it
analysis/    statistics, rankings, pair comparisons, times to target, verdicts and warnings
tables/      the tables that users export, with their columns
charts/      charts as plain data
export/      files: CSV, Parquet, LaTeX, figures and the report; and tables as they are printed
archive/     a sweep as one zip file: writing, verifying and importing it
overview.py  rankings, verdicts and charts put together, for the dashboard and the report
side_by_side.py  two sweeps compared on the graphs that they share
display.py   numbers and times as text
table_purposes.py  one line on each table, for menus and help
"""
