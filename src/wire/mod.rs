//! The packed forms in which values reach the engine and rows leave it. `lib/engine` holds the other half.

pub mod calendar;
mod chunk;
mod frame;
mod mailbox;
mod rows;
mod sink;
mod value;

pub use chunk::Chunk;
pub use frame::{Frame, Summary};
pub use mailbox::{Mailbox, Take};
pub use rows::{KeyCell, Row};
pub use sink::Sink;
pub use value::{Moment, Value, unpack};
