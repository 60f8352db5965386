"""Reports of a visit or of an evaluated file, as PDF or as one self-contained HTML file."""
