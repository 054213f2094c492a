"""What only the paper and its notebooks need: the ledger, reports, typesetting and figures."""
