"""Setting up a cart: its configuration, its service, its keys, and checks on site. See docs/deploy.md."""
