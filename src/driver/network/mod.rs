//! What the PostgreSQL and MySQL drivers share.
