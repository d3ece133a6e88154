//! Result files: tables, the summary, fields, plots, the page and the checkpoint.

pub mod bands;
pub mod checkpoint;
pub mod comparison;
pub mod digits;
pub mod fields;
pub mod folder;
mod frames;
mod gallery;
pub mod inputs;
mod keeper;
mod lagrange_grid;
mod last_files;
pub mod latex;
mod matrices;
mod names;
mod page;
mod pictures;
mod plots;
pub mod readable;
mod recorder;
mod sentence;
mod subdivision;
pub mod summary;
pub mod tables;

pub use keeper::{Kept, keep};
pub use names::ResultNames;
pub use recorder::{Options, Recorded, record};
pub use sentence::{answer, quantities, with_digits};
