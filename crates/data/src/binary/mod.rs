//! Files that hold arrays: Parquet, NumPy, and the workspaces of MATLAB and Octave.

pub(super) mod archive;
mod arrays;
pub(super) mod matlab;
pub(super) mod memory;
pub(super) mod numpy;
pub(super) mod octave;
pub(super) mod parquet;
mod scalar;
mod strings;
