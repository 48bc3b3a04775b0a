"""This package writes what caseworkers collect choices with: a form, a workbook and sheets."""
