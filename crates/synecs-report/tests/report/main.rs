//! Reports of result folders that the tests make. The folders stay in `target/tmp/reports/`, to
//! be looked at.

mod experiments;
mod figures;
mod folders;
mod runs;
