"""The examiner's bundle: a zip file of one institution's record, which can be read and verified without the ledger."""
