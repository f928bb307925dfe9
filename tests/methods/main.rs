//! Each method's order, dense output and refusals.

#[path = "../common/mod.rs"]
mod common;

mod fixed_steps;
mod multistep;
mod one_step;
mod second_order;
mod taylor;
