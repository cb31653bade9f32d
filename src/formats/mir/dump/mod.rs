//! LLVM's own allocation of a function, from the dumps that an uninterrupted build prints.

mod align;
mod form;
mod framed;
mod listing;
mod names;
mod origin;
mod phis;
mod register_file;
mod values;
mod variables;
