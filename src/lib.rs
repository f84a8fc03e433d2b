//! The engine of Ironloom. `docs/architecture.md` follows a query through these modules.

mod binding;
#[cfg(unix)]
mod descriptor;
mod dialect;
mod driver;
mod error;
mod model;
mod pool;
mod query;
mod runtime;
mod schema;
mod server;
mod statement;
mod wire;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
