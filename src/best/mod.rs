//! The least total cost over the whole model, and whether each edit had to be.

mod atoms;
mod ban;
mod course;
mod draft;
mod encoding;
mod items;
mod lanes;
mod ledger;
mod plan;
mod pools;
mod rules;
mod sequence;
mod sharing;
mod widths;
mod windows;
