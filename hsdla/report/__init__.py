"""Stored records -> tables, figures and a page. Nothing here measures."""
