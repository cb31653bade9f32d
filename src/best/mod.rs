//! The least total cost over the whole model, and whether each edit had to be.

mod atoms;
mod course;
mod draft;
mod items;
mod lanes;
mod ledger;
mod plan;
mod sequence;
mod sharing;
mod widths;
