"""The JSON API, one module a subject. docs/api.md describes every route."""
