//! Connections, and what may be known about each: who holds it, and the state of its transaction.
//!
//! A `Source` has a `Pool` for each server. Every job runs in a `Session`, which is either its own or that of
//! a `Lease`.

mod config;
mod connections;
mod connector;
mod lease;
mod lookups;
mod pooled;
mod replicas;
mod session;
mod source;
mod transaction;

pub use connector::PasswordRequest;
pub use lease::Lease;
pub use source::{Request, Source, Work};
