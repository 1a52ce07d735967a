"""What a report shows beside the findings. A ledger keeps it, so a past date's report needs no files."""
