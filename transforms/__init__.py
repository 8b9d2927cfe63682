"""Tables in, tables out: settings, readers, declarations and the methods applied to batches."""
