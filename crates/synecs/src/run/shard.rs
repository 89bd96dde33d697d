//! The label of a folder that holds a part of a sweep.

use serde::{Deserialize, Serialize};

use super::folder::{Folder, replace};
use crate::error::Error;

pub(crate) const SHARD: &str = "shard.json";

/// Which part of a sweep a folder holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub index: usize,
    pub count: usize,
    /// The points of all shards together.
    pub selected: Vec<usize>,
    pub is_parquet: bool,
}

impl Shard {
    /// Whether a point falls to it.
    pub fn holds(&self, point: usize) -> bool {
        point % self.count == self.index
    }

    /// Labels the folder.
    pub fn write_to(&self, folder: &mut Folder) -> Result<(), Error> {
        let path = folder.path().join(SHARD);
        folder.note(&path)?;
        replace(&path, &serde_json::to_string(self).map_err(Error::failed)?)
    }

    pub fn name(&self) -> String {
        format!("shard {}/{}", self.index, self.count)
    }
}
