//! Brings the standard library to a program that has its own `main`.

#![no_main]
