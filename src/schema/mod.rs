//! Introspection, diff and DDL.
