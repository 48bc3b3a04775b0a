"""What refmatch stores: write-once folders, and the ledgers that publish them."""
