//! The part of SQLite's C API that the driver uses, behind safe types.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{self, NonNull};
use std::sync::Arc;

use libsqlite3_sys as sys;
use sqlx::{Connection, SqliteConnection};

use super::error;
use super::handlers::{Handlers, INSTRUCTIONS_PER_TICK};
use crate::error::{Error, Result};

/// An open database. sqlx's worker thread gets no further command until `close`, and so never touches it.
pub struct Handle {
    raw: NonNull<sys::sqlite3>,
    owner: Option<SqliteConnection>,
    handlers: Arc<Handlers>,
}

/// A compiled statement. It must be dropped before its `Handle`.
pub struct Prepared(NonNull<sys::sqlite3_stmt>);

// SAFETY: a connection may move between threads if one uses it at a time. `Database` owns the handle together
// with all of its statements, and neither type is `Sync`.
unsafe impl Send for Handle {}
// SAFETY: as above.
unsafe impl Send for Prepared {}

pub enum Cell<'a> {
    Null,
    Integer(i64),
    Real(f64),
    Text(&'a [u8]),
    Blob(&'a [u8]),
}

pub fn version() -> &'static str {
    sys::SQLITE_VERSION.to_str().unwrap_or_default()
}

impl Handle {
    pub async fn new(mut owner: SqliteConnection, handlers: Arc<Handlers>) -> sqlx::Result<Self> {
        let mut locked = owner.lock_handle().await?;
        let address = locked.as_raw_handle().as_ptr().expose_provenance();
        drop(locked);
        // Dropping the lock clears the progress handler, so ours is set once the worker is past that.
        owner.ping().await?;
        let raw =
            NonNull::new(ptr::with_exposed_provenance_mut(address)).ok_or(sqlx::Error::WorkerCrashed)?;
        let handle = Self { raw, owner: Some(owner), handlers };
        handle.install_handlers();
        Ok(handle)
    }

    pub fn install_handlers(&self) {
        let context = Arc::as_ptr(&self.handlers).cast_mut().cast();
        // SAFETY: the connection is open, and `drop` removes both handlers before `context` can be freed.
        unsafe {
            sys::sqlite3_progress_handler(
                self.raw.as_ptr(),
                INSTRUCTIONS_PER_TICK,
                Some(on_progress),
                context,
            );
            sys::sqlite3_busy_handler(self.raw.as_ptr(), Some(on_busy), context);
        }
    }

    /// Puts SQLite's own busy handler in the place of ours.
    pub fn use_own_busy_timeout(&self, milliseconds: u32) {
        // SAFETY: the connection is open.
        unsafe {
            sys::sqlite3_busy_timeout(self.raw.as_ptr(), milliseconds.try_into().unwrap_or(c_int::MAX))
        };
    }

    /// 0 turns automatic checkpoints off.
    pub fn checkpoint_after(&self, pages: i32) {
        // SAFETY: the connection is open.
        unsafe { sys::sqlite3_wal_autocheckpoint(self.raw.as_ptr(), pages) };
    }

    /// Compiles the first statement of `sql`, and gives the text after it. Blank text compiles to nothing.
    pub fn prepare<'a>(&self, sql: &'a str) -> Result<(Option<Prepared>, &'a str)> {
        let length =
            c_int::try_from(sql.len()).map_err(|_| Error::invalid_query("The statement is too long"))?;
        let (mut raw, mut tail) = (ptr::null_mut(), ptr::null());
        let flags = sys::SQLITE_PREPARE_PERSISTENT;
        // SAFETY: SQLite reads at most `length` bytes of `sql`, and writes only to the two out-pointers.
        let code = unsafe {
            sys::sqlite3_prepare_v3(
                self.raw.as_ptr(),
                sql.as_ptr().cast(),
                length,
                flags,
                &mut raw,
                &mut tail,
            )
        };
        if code != sys::SQLITE_OK {
            return Err(self.last_error());
        }
        let prepared = NonNull::new(raw).map(Prepared);
        match sql.get(tail.addr().wrapping_sub(sql.as_ptr().addr())..) {
            // SQLite stops at a NUL, and would drop the rest of the text without a word.
            Some(rest) if rest.starts_with('\0') => {
                Err(Error::invalid_query("The SQL text holds a NUL character"))
            }
            rest => Ok((prepared, rest.unwrap_or_default())),
        }
    }

    pub fn in_transaction(&self) -> bool {
        // SAFETY: the connection is open.
        unsafe { sys::sqlite3_get_autocommit(self.raw.as_ptr()) == 0 }
    }

    /// The rows changed by the last write, and by all writes so far.
    pub fn changes(&self) -> (i64, i64) {
        // SAFETY: the connection is open.
        unsafe {
            (sys::sqlite3_changes64(self.raw.as_ptr()), sys::sqlite3_total_changes64(self.raw.as_ptr()))
        }
    }

    pub fn last_rowid(&self) -> i64 {
        // SAFETY: the connection is open.
        unsafe { sys::sqlite3_last_insert_rowid(self.raw.as_ptr()) }
    }

    pub async fn close(mut self) {
        let owner = self.owner.take();
        drop(self);
        if let Some(owner) = owner {
            // It can fail only if the worker is gone, which closes the file too.
            let _ = owner.close().await;
        }
    }

    fn last_error(&self) -> Error {
        // SAFETY: the connection is open.
        unsafe { last_error(self.raw.as_ptr()) }
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: `owner`, which closes the connection, is dropped or closed after this.
        unsafe {
            sys::sqlite3_progress_handler(self.raw.as_ptr(), 0, None, ptr::null_mut());
            sys::sqlite3_busy_handler(self.raw.as_ptr(), None, ptr::null_mut());
        }
    }
}

impl Prepared {
    pub fn parameter_count(&self) -> usize {
        // SAFETY: the statement is live.
        unsafe { sys::sqlite3_bind_parameter_count(self.0.as_ptr()) as usize }
    }

    pub fn is_read_only(&self) -> bool {
        // SAFETY: the statement is live.
        unsafe { sys::sqlite3_stmt_readonly(self.0.as_ptr()) != 0 }
    }

    /// Starts one run, whose borrowed parameters must live as long as it does.
    pub fn start(&mut self) -> Run<'_> {
        Run(self)
    }
}

impl Drop for Prepared {
    fn drop(&mut self) {
        // SAFETY: the statement is live, and is not used again.
        unsafe { sys::sqlite3_finalize(self.0.as_ptr()) };
    }
}

/// One run of a statement. Dropping it frees the statement's locks and forgets its parameters.
pub struct Run<'a>(&'a mut Prepared);

impl<'a> Run<'a> {
    /// `index` counts from 0. Text and blobs are not copied.
    pub fn bind(&mut self, index: usize, cell: Cell<'a>) -> Result<()> {
        // SAFETY: the cell's bytes outlive this run, whose `drop` unbinds them.
        unsafe { self.bind_with(index, cell, sys::SQLITE_STATIC()) }
    }

    pub fn bind_copy(&mut self, index: usize, cell: Cell<'_>) -> Result<()> {
        // SAFETY: SQLite copies the bytes before it returns.
        unsafe { self.bind_with(index, cell, sys::SQLITE_TRANSIENT()) }
    }

    /// Whether there is a row.
    pub fn step(&mut self) -> Result<bool> {
        // SAFETY: the statement is live, and so is all that is bound to it.
        match unsafe { sys::sqlite3_step(self.raw()) } {
            sys::SQLITE_ROW => Ok(true),
            sys::SQLITE_DONE => Ok(false),
            _ => Err(self.last_error()),
        }
    }

    /// Read this after the first step, which compiles the statement again if the schema has changed.
    pub fn column_count(&self) -> usize {
        // SAFETY: the statement is live.
        unsafe { sys::sqlite3_column_count(self.raw()) as usize }
    }

    pub fn column_name(&self, column: usize) -> &[u8] {
        // SAFETY: the name is null or a C string, which lasts until the next step. That needs `&mut self`.
        unsafe { c_bytes(sys::sqlite3_column_name(self.raw(), column as c_int)) }
    }

    pub fn cell(&self, column: usize) -> Cell<'_> {
        // SAFETY: a column out of range reads as NULL. Each value is read as its own type, so nothing is converted
        // or moved, and its bytes last until the next step. The connection has no mutex that should guard it.
        unsafe {
            let value = sys::sqlite3_column_value(self.raw(), column as c_int);
            match sys::sqlite3_value_type(value) {
                sys::SQLITE_INTEGER => Cell::Integer(sys::sqlite3_value_int64(value)),
                sys::SQLITE_FLOAT => Cell::Real(sys::sqlite3_value_double(value)),
                sys::SQLITE_TEXT => Cell::Text(value_bytes(sys::sqlite3_value_text(value), value)),
                sys::SQLITE_BLOB => Cell::Blob(value_bytes(sys::sqlite3_value_blob(value).cast(), value)),
                _ => Cell::Null,
            }
        }
    }

    unsafe fn bind_with(
        &mut self,
        index: usize,
        cell: Cell<'_>,
        lifetime: sys::sqlite3_destructor_type,
    ) -> Result<()> {
        let (raw, index) = (self.raw(), index as c_int + 1);
        // SAFETY: the statement is live, each pointer comes with its length, and the caller vouches for `lifetime`.
        let code = unsafe {
            match cell {
                Cell::Null => sys::sqlite3_bind_null(raw, index),
                Cell::Integer(value) => sys::sqlite3_bind_int64(raw, index, value),
                Cell::Real(value) => sys::sqlite3_bind_double(raw, index, value),
                Cell::Text(text) => {
                    let start = if text.is_empty() { c"".as_ptr() } else { text.as_ptr().cast() };
                    sys::sqlite3_bind_text64(
                        raw,
                        index,
                        start,
                        text.len() as u64,
                        lifetime,
                        sys::SQLITE_UTF8 as u8,
                    )
                }
                Cell::Blob([]) => sys::sqlite3_bind_zeroblob(raw, index, 0),
                Cell::Blob(bytes) => {
                    sys::sqlite3_bind_blob64(raw, index, bytes.as_ptr().cast(), bytes.len() as u64, lifetime)
                }
            }
        };
        if code == sys::SQLITE_OK { Ok(()) } else { Err(self.last_error()) }
    }

    fn raw(&self) -> *mut sys::sqlite3_stmt {
        self.0.0.as_ptr()
    }

    fn last_error(&self) -> Error {
        // SAFETY: a live statement has an open connection.
        unsafe { last_error(sys::sqlite3_db_handle(self.raw())) }
    }
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        // SAFETY: the statement is live. The code that `reset` returns is that of the last step.
        unsafe {
            sys::sqlite3_reset(self.raw());
            sys::sqlite3_clear_bindings(self.raw());
        }
    }
}

/// `database` must be open.
unsafe fn last_error(database: *mut sys::sqlite3) -> Error {
    // SAFETY: the message lasts until the next call on the connection, and is copied before that.
    unsafe {
        let message = String::from_utf8_lossy(c_bytes(sys::sqlite3_errmsg(database)));
        error::from_code(sys::sqlite3_extended_errcode(database), &message)
    }
}

/// `text` must be null, or a C string that lasts for `'a`.
unsafe fn c_bytes<'a>(text: *const c_char) -> &'a [u8] {
    // SAFETY: the caller's promise.
    if text.is_null() { &[] } else { unsafe { CStr::from_ptr(text).to_bytes() } }
}

/// `start` must be what SQLite has just given for `value`, which must last for `'a`.
unsafe fn value_bytes<'a>(start: *const u8, value: *mut sys::sqlite3_value) -> &'a [u8] {
    if start.is_null() {
        return &[];
    }
    // SAFETY: the caller's promise.
    unsafe { std::slice::from_raw_parts(start, sys::sqlite3_value_bytes(value) as usize) }
}

unsafe extern "C" fn on_progress(context: *mut c_void) -> c_int {
    // SAFETY: `Handle` keeps the handlers alive for as long as they are installed.
    c_int::from(!unsafe { &*context.cast::<Handlers>() }.should_go_on())
}

unsafe extern "C" fn on_busy(context: *mut c_void, attempts: c_int) -> c_int {
    // SAFETY: as in `on_progress`.
    c_int::from(unsafe { &*context.cast::<Handlers>() }.wait_for_lock(attempts.unsigned_abs()))
}
