//! Reading and writing the files of a result folder.

mod error;
pub mod files;
pub mod json;

pub use error::ReportError;
