//! SQL text: the shared writer, and what differs on each database.
