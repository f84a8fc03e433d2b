//! Lets JavaScript name the engine's objects by number.
//!
//! napi checks the type of each native object in a call and tracks its borrow, which takes several times as long as
//! the call itself. So the calls that every query makes pass numbers, and the objects only keep those valid.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::thread::LocalKey;

use slab::Slab;

use crate::error::{Error, Result};

/// For a `thread_local!`. It has no destructor, which would run after napi's environment has gone.
pub struct Registry<T>(ManuallyDrop<RefCell<Slab<T>>>);

/// Keeps a value in its registry. napi drops it on the thread that made it.
pub struct Entry<T: 'static> {
    registry: &'static LocalKey<Registry<T>>,
    key: usize,
}

impl<T: Clone> Registry<T> {
    pub const fn new() -> Self {
        Self(ManuallyDrop::new(RefCell::new(Slab::new())))
    }

    pub fn get(&self, id: u32) -> Result<T> {
        self.0.borrow().get(id as usize).cloned().ok_or_else(Error::mismatched_addon)
    }
}

impl<T> Entry<T> {
    pub fn new(registry: &'static LocalKey<Registry<T>>, value: T) -> Self {
        Self { registry, key: registry.with(|registry| registry.0.borrow_mut().insert(value)) }
    }

    pub fn id(&self) -> u32 {
        self.key as u32
    }
}

impl<T> Drop for Entry<T> {
    fn drop(&mut self) {
        self.registry.with(|registry| {
            let mut slab = registry.0.borrow_mut();
            slab.try_remove(self.key);
            // Or a worker thread would leave the memory behind.
            if slab.is_empty() {
                *slab = Slab::new();
            }
        });
    }
}
