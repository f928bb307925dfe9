//! Values far below their tolerance, slopes in any unit, and knees far narrower than the tolerance.

#[path = "../common/mod.rs"]
mod common;

mod knees;
mod rest;
mod seeds;
mod slopes;
