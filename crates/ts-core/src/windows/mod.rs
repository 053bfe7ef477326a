//! The learned first stage: a record's windows as numbers, and the network that is averaged over them.

mod code;
mod coder;
mod encoder;
mod library;
mod series;

pub(crate) use coder::Coded;
pub(crate) use encoder::{Encoder, Encoding};
pub(crate) use library::{Library, Source};
