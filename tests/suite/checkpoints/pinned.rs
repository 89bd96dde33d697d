//! Every mechanism gives the bytes that it gave in the last release, and goes on from that
//! release's checkpoints.

use synecs::Loader;

use super::formats::copy;
use super::in_one_go;
use super::mechanisms::scenes;
use crate::support::repository;

/// The hash of the tables of each file in `scenes/`.
const HASHES: &[(&str, u64)] = &[
    ("equations", 0xdb9f_38bf_eb2c_d02e),
    ("measures", 0x4560_6965_9407_51ba),
    ("metaplasticity", 0xac71_92ad_9352_fc5d),
    ("neurons", 0x0349_f781_b624_2505),
    ("rates", 0x9453_6806_da43_819e),
    ("rules", 0x966d_e706_e1ba_e53a),
    ("sources", 0xe6be_2e52_8a3b_cdc2),
    ("structural", 0xb4ef_35dc_d2b1_3391),
];

const STORED: &str = "checkpoint-1-mechanisms";

#[test]
fn every_scene_keeps_its_bytes() {
    let differs = |scene: std::path::PathBuf| {
        let name = scene.file_stem().unwrap().to_str().unwrap();
        let hash = in_one_go(&Loader::new(), &scene).hash();
        (!HASHES.contains(&(name, hash))).then(|| format!("({name:?}, {hash:#x})"))
    };
    let changed: Vec<_> = scenes().into_iter().filter_map(differs).collect();
    assert!(
        changed.is_empty(),
        "These scenes are new, or give other results than before: {changed:#?}. If that is meant, \
         write the hashes into {} in a commit of their own, and say in docs/installing.md which \
         scenes give other numbers.",
        file!()
    );
}

#[test]
fn every_stored_checkpoint_ends_as_the_unbroken_run() {
    let folders = repository("tests/formats").join(STORED).read_dir().unwrap();
    let names: Vec<_> = folders.map(|entry| entry.unwrap().file_name()).collect();
    assert!(names.len() >= 8);
    for name in names {
        for threads in ["1", "3"] {
            let (sandbox, old) = copy(&format!("{STORED}/{}", name.display()));
            let whole = in_one_go(&Loader::new(), &sandbox.path("old/scene.ron"));
            sandbox
                .synecs(&["resume", "old", "--threads", threads])
                .exits(0)
                .says(&["from 171"]);
            old.assert_same(&whole, &name.to_string_lossy());
        }
    }
}
