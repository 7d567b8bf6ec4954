//! Profiles of real programs under real Valgrind, and of files written for the purpose.

mod annotators;
mod browser;
mod debug_info;
mod differences;
mod graphs;
mod outputs;
mod program;
mod sampling;
mod stacks;
mod storage;
