//! Writing files: whole or not at all, and never over one that is not tsbench's to replace.

mod draft;
mod folder;
mod guard;
mod place;
mod receipt;
#[cfg(test)]
mod tests;

pub use draft::{Draft, write_atomically};
pub use folder::Files;
pub use guard::{Guard, WriteError, opens_with};
pub use receipt::Receipt;
