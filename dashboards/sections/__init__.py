"""Each answer as blocks, from queries on the build. Pages and reports are put together of these."""
