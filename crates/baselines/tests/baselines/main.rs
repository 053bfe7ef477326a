//! The rivals on models written in Rust, against closed forms.

mod capabilities;
mod known_answers;
mod own_laws;
