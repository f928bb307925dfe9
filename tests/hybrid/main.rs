//! Models that mix smooth motion with events, friction that sticks, and constraints of any index.

#[path = "../common/mod.rs"]
mod common;

mod high_index;
mod sliding;
mod when;
