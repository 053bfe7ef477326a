//! Running an experiment in pieces, each of which is stored when it is done.
//!
//! A local run asks for the blocks of estimates, and each asks for the training that it needs. On a
//! cluster the same pieces are made stage by stage.

mod block;
mod collect;
mod evaluate;
mod plan;
mod ranks;
mod records;
mod run;
mod settings;
mod setup;
pub(crate) mod slurm;
mod store;
mod timed;
mod train;

pub(crate) use evaluate::TRAINING_FAILED;
pub(crate) use setup::{Study, now};
