//! Leases and transaction state.
