"""Many stocks in one go, on any `concurrent.futures.Executor`."""
