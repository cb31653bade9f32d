//! The panes around the views. They hold no state, and are handed what they show.

pub mod footer;
pub mod header;
pub mod status;
pub mod timeline;
pub mod why;
