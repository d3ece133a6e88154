//! Meshes made from a description.

mod rectangle;
mod sketch;
mod strokes;

pub use rectangle::{Pattern, Rectangle};
pub use sketch::{Contour, Sketch};
