"""This package makes what people read: reports, forms and the offices' workbook."""
