//! Watches a socket from Node's own event loop, so that no packet has to cross threads.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::os::fd::RawFd;
use std::ptr::{null, null_mut};

use napi::bindgen_prelude::{Function, FunctionRef};
use napi::{Env, Error, JsValue, Result, sys};

const UV_POLL: c_int = 8;
const UV_READABLE: c_int = 1;

type Handle = *mut c_void;

// The Node executable exports libuv, whose ABI has been stable throughout its version 1.
unsafe extern "C" {
    safe fn uv_handle_size(kind: c_int) -> usize;
    fn uv_handle_get_data(handle: Handle) -> *mut c_void;
    fn uv_handle_set_data(handle: Handle, data: *mut c_void);
    fn uv_poll_init(event_loop: *mut sys::uv_loop_s, handle: Handle, descriptor: c_int) -> c_int;
    fn uv_poll_start(
        handle: Handle,
        events: c_int,
        callback: unsafe extern "C" fn(Handle, c_int, c_int),
    ) -> c_int;
    fn uv_close(handle: Handle, callback: unsafe extern "C" fn(Handle));

    safe fn malloc(size: usize) -> *mut c_void;
    fn free(pointer: *mut c_void);
}

struct Listener {
    env: Env,
    callback: FunctionRef<(), ()>,
}

/// Calls the callback in every iteration of the event loop in which the socket is readable, until
/// it is dropped. It keeps the process alive.
pub struct Watcher {
    handle: Handle,
    listener: *mut Listener,
}

impl Watcher {
    pub fn start(env: Env, descriptor: RawFd, callback: &Function<(), ()>) -> Result<Self> {
        let event_loop = env.get_uv_event_loop()?;
        let listener = Box::new(Listener { env, callback: callback.create_ref()? });
        let handle = malloc(uv_handle_size(UV_POLL));
        let failure = || Error::from_reason("the socket cannot be watched");

        // SAFETY: this is the loop's thread, and the handle has the size that libuv asked for. Once
        // libuv has taken it, only `release` frees it.
        unsafe {
            if handle.is_null() || uv_poll_init(event_loop, handle, descriptor) != 0 {
                free(handle);
                return Err(failure());
            }

            let watcher = Self { handle, listener: Box::into_raw(listener) };
            uv_handle_set_data(handle, watcher.listener.cast());
            (uv_poll_start(handle, UV_READABLE, on_readable) == 0)
                .then_some(watcher)
                .ok_or_else(failure)
        }
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        // SAFETY: after `uv_close` libuv calls nothing but `release`, so the listener can go.
        unsafe {
            uv_close(self.handle, release);
            drop(Box::from_raw(self.listener));
        }
    }
}

unsafe extern "C" fn release(handle: Handle) {
    // SAFETY: it came from `malloc`, and libuv is done with it.
    unsafe { free(handle) }
}

unsafe extern "C" fn on_readable(handle: Handle, _status: c_int, _events: c_int) {
    // SAFETY: the listener lives as long as the handle is polled. JavaScript is entered from the
    // loop as Node-API prescribes: in a handle scope, through `napi_make_callback`.
    unsafe {
        let Listener { env, callback } = &*uv_handle_get_data(handle).cast::<Listener>();
        // Copy `env`, because the callback may drop the watcher.
        let env = *env;
        let (mut scope, mut global) = (null_mut(), null_mut());
        sys::napi_open_handle_scope(env.raw(), &mut scope);
        sys::napi_get_global(env.raw(), &mut global);

        if let Ok(function) = callback.borrow_back(&env) {
            sys::napi_make_callback(
                env.raw(),
                null_mut(),
                global,
                function.raw(),
                0,
                null(),
                null_mut(),
            );
        }
        sys::napi_close_handle_scope(env.raw(), scope);
    }
}
