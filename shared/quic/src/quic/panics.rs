use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::event::Event;

/// Turns a panic into an event. The caller must then discard whatever `act` was changing.
pub fn contain<T>(act: impl FnOnce() -> T) -> Result<T, Event> {
    catch_unwind(AssertUnwindSafe(act)).map_err(|panic| {
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        let message = formatted.or_else(|| panic.downcast_ref::<&str>().copied());

        Event::Panicked { message: message.unwrap_or_default().to_owned() }
    })
}
