"""Looking after a clinic's carts from the host: `rehab doctor` and `rehab metrics`. See docs/deploy.md."""
