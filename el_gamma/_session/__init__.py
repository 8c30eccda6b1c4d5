"""Adapters, their locks and their records on disk."""
