"""What caseworkers collect choices with: a form, a workbook and a sheet for each family."""
