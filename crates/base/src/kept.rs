//! A function that an estimate keeps for later.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// An optional shared closure. Any two count as equal, so that estimates compare by their numbers.
pub(crate) struct Kept<F: ?Sized>(Option<Arc<AssertUnwindSafe<Box<F>>>>);

impl<F: ?Sized> Kept<F> {
    pub(crate) fn new(function: Box<F>) -> Self {
        Self(Some(Arc::new(AssertUnwindSafe(function))))
    }

    pub(crate) fn get(&self) -> Option<&F> {
        self.0.as_ref().map(|kept| &*kept.0)
    }
}

impl<F: ?Sized> Default for Kept<F> {
    fn default() -> Self {
        Self(None)
    }
}

impl<F: ?Sized> Clone for Kept<F> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<F: ?Sized> std::fmt::Debug for Kept<F> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(if self.0.is_some() { "kept" } else { "none" })
    }
}

impl<F: ?Sized> PartialEq for Kept<F> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
