import gc


def pytest_collection_finish():
    """The imported libraries last for the whole run, so the collector need not keep walking through them."""
    gc.freeze()
    gc.set_threshold(20_000)
