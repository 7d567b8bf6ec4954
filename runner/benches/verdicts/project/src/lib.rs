//! The core of a small warehouse service: stock movements, indexes over them, and their log.

pub mod commands;
pub mod index;
pub mod log;
pub mod manual;
pub mod movement;
pub mod totals;
