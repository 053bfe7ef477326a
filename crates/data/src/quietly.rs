//! Libraries' parsers, without their panics.

use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ts_base::internal::contained;

/// Runs a library's parser, some of which panic on a damaged file, and gives that as an error alone.
pub fn parsed_quietly<T>(parse: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    // The parsers have threads of their own, so the flag cannot be thread-local.
    static PARSING: AtomicUsize = AtomicUsize::new(0);
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if PARSING.load(Relaxed) == 0 {
                earlier(panic);
            }
        }));
    });
    PARSING.fetch_add(1, Relaxed);
    let result = contained(parse);
    PARSING.fetch_sub(1, Relaxed);
    result.unwrap_or_else(|message| {
        Err(format!("it is damaged, or uses a feature that cannot be read ({message})"))
    })
}
