//! Has Node's event loop stand in for the engine's thread. `runtime/rota.rs` says when.
//!
//! Node-API hands out the libuv loop but has no call to watch a descriptor, so those calls are looked up in the process.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{CStr, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{self, NonNull};

use napi::{Env, sys};

use crate::runtime::{LoopId, Runtime, Standin};

const UV_POLL: c_int = 8;
const UV_READABLE: c_int = 1;

thread_local! {
    /// libuv allows a loop one watcher for a descriptor, so the data sources of a thread share it.
    static CURRENT: Cell<Option<NonNull<Watcher>>> = const { Cell::new(None) };
}

/// The event loop of the calling thread.
pub struct EventLoop(());

#[repr(C)]
struct Watcher {
    /// A `uv_poll_t`. It comes first, so that the pointer which libuv passes back is also one to the whole.
    handle: [usize; 48],
    uv: Libuv,
    runtime: &'static Runtime,
    is_started: Cell<bool>,
    cleanup: sys::napi_async_cleanup_hook_handle,
}

struct Libuv {
    handle_size: unsafe extern "C" fn(c_int) -> usize,
    poll_init: unsafe extern "C" fn(*mut sys::uv_loop_s, *mut Watcher, c_int) -> c_int,
    poll_start:
        unsafe extern "C" fn(*mut Watcher, c_int, unsafe extern "C" fn(*mut Watcher, c_int, c_int)) -> c_int,
    poll_stop: unsafe extern "C" fn(*mut Watcher) -> c_int,
    unref: unsafe extern "C" fn(*mut Watcher),
    close: unsafe extern "C" fn(*mut Watcher, unsafe extern "C" fn(*mut Watcher)),
}

impl EventLoop {
    /// Gives nothing where the loop cannot stand in.
    pub fn attach(env: &Env, runtime: &'static Runtime) -> Option<Self> {
        if CURRENT.get().is_none() {
            CURRENT.set(Watcher::open(env, runtime));
        }
        CURRENT.get().map(|_| Self(()))
    }
}

impl Standin for EventLoop {
    fn id(&self) -> LoopId {
        CURRENT.get().map_or(0, |watcher| watcher.addr().get())
    }

    fn watch(&self) {
        let Some(watcher) = CURRENT.get().map(NonNull::as_ptr) else { return };
        // SAFETY: the watcher in `CURRENT` is open, and belongs to this thread's loop.
        unsafe {
            if !(*watcher).is_started.replace(true) {
                ((*watcher).uv.poll_start)(watcher, UV_READABLE, on_readable);
            }
        }
    }
}

impl Watcher {
    fn open(env: &Env, runtime: &'static Runtime) -> Option<NonNull<Self>> {
        let (descriptor, uv_loop, uv) = (runtime.descriptor?, env.get_uv_event_loop().ok()?, Libuv::find()?);
        let (handle, is_started, cleanup) = ([0; _], Cell::new(false), ptr::null_mut());
        let room = size_of_val(&handle);
        let watcher = Box::into_raw(Box::new(Self { handle, uv, runtime, is_started, cleanup }));
        // SAFETY: the handle has room, and stays where it is until `on_closed`. The descriptor is never closed.
        unsafe {
            let uv = &(*watcher).uv;
            if (uv.handle_size)(UV_POLL) > room || (uv.poll_init)(uv_loop, watcher, descriptor) != 0 {
                drop(Box::from_raw(watcher));
                return None;
            }
            (uv.unref)(watcher);
            let cleanup = &raw mut (*watcher).cleanup;
            if sys::napi_add_async_cleanup_hook(env.raw(), Some(on_cleanup), watcher.cast(), cleanup)
                != sys::Status::napi_ok
            {
                (uv.close)(watcher, on_closed);
                return None;
            }
        }
        NonNull::new(watcher)
    }
}

impl Libuv {
    fn find() -> Option<Self> {
        // SAFETY: each field has the signature that its function has had since libuv 1.0.
        unsafe {
            Some(Self {
                handle_size: function(c"uv_handle_size")?,
                poll_init: function(c"uv_poll_init")?,
                poll_start: function(c"uv_poll_start")?,
                poll_stop: function(c"uv_poll_stop")?,
                unref: function(c"uv_unref")?,
                close: function(c"uv_close")?,
            })
        }
    }
}

/// `F` must be the type of a pointer to that function.
#[cfg(target_os = "linux")]
unsafe fn function<F>(name: &CStr) -> Option<F> {
    // SAFETY: the name is a C string, and the caller vouches for the type.
    unsafe {
        NonNull::new(libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr())).map(|it| std::mem::transmute_copy(&it))
    }
}

#[cfg(not(target_os = "linux"))]
unsafe fn function<F>(_: &CStr) -> Option<F> {
    None
}

unsafe extern "C" fn on_readable(watcher: *mut Watcher, status: c_int, _events: c_int) {
    // SAFETY: libuv passes the handle that was started, and only while it is open.
    unsafe {
        let runtime = (*watcher).runtime;
        if status < 0 || !catch_unwind(AssertUnwindSafe(|| runtime.turn(watcher.addr()))).unwrap_or(false) {
            (*watcher).is_started.set(false);
            ((*watcher).uv.poll_stop)(watcher);
        }
    }
}

/// A worker's loop must have no open handle when it ends. Node waits until the hook is removed.
unsafe extern "C" fn on_cleanup(_: sys::napi_async_cleanup_hook_handle, watcher: *mut c_void) {
    CURRENT.set(None);
    let watcher = watcher.cast::<Watcher>();
    // SAFETY: this is the open watcher that the hook was added with, and the hook runs once.
    unsafe { ((*watcher).uv.close)(watcher, on_closed) };
}

unsafe extern "C" fn on_closed(watcher: *mut Watcher) {
    // SAFETY: it was made as a box, and libuv is done with it.
    unsafe {
        let Watcher { cleanup, .. } = *Box::from_raw(watcher);
        if !cleanup.is_null() {
            sys::napi_remove_async_cleanup_hook(cleanup);
        }
    }
}
