//! The least total cost over the whole model, and whether each edit had to be.

mod atoms;
mod ban;
mod bound;
mod case;
mod causes;
mod change;
mod course;
mod descent;
mod draft;
mod encoding;
mod hearing;
mod improve;
mod items;
mod lanes;
mod ledger;
mod plan;
mod pools;
mod rules;
mod search;
mod sequence;
mod sharing;
mod widths;
mod windows;
