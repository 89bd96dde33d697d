//! Every sink holds the same numbers, however the rows reach it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::Path;

use synecs_scene::Dim;
use synecs_tables::{
    Batch, Column, Format, InputTable, Journal, JournalError, Kind, Memory, RowReader, Schema,
    Sink, TableFile, results,
};

const FORMATS: [Format; 2] = [Format::Csv, Format::Parquet];

fn schema() -> Schema {
    Schema::new(&[
        ("id", Kind::Id),
        ("w_nS", Kind::Single),
        ("sd_s", Kind::Double),
        ("delay_ms", Kind::Time),
    ])
}

/// The first or second half of a trial's rows.
fn batch(trial: u32, half: u32) -> Batch {
    let mut batch = Batch::new(&schema(), trial, 0.1);
    for row in 500 * half..500 * (half + 1) {
        let value = f64::from(row + trial) / 7.0;
        (batch.row((row / 3).into()).id(row))
            .number([value, -value * 1e-20, 0.25, -0.0][row as usize % 4])
            .optional((row % 5 > 0).then_some(value))
            .time(row.into());
    }
    batch
}

fn write(sink: &dyn Sink, order: &[(u32, u32)]) {
    for &(trial, half) in order {
        sink.write(&batch(trial, half)).unwrap();
        if half == 1 {
            sink.end_trial(trial).unwrap();
        }
    }
}

const IN_ORDER: [(u32, u32); 6] = [(0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (2, 1)];
const SHUFFLED: [(u32, u32); 6] = [(2, 0), (1, 0), (0, 0), (2, 1), (0, 1), (1, 1)];

fn open(journal: &Path, counts: &[(u32, u64)]) -> Result<Journal, JournalError> {
    let mut options = File::options();
    let file = options.read(true).write(true).create(true).open(journal);
    Journal::open(file.unwrap(), &BTreeMap::from_iter(counts.iter().copied()))
}

/// Writes a file, and gives its bytes.
fn file(path: &Path, format: Format, journal: Option<Journal>, order: &[(u32, u32)]) -> Vec<u8> {
    let mut file = TableFile::create(path, &schema(), format).unwrap();
    if let Some(journal) = journal {
        file.follow(journal, &|_| false).unwrap();
    }
    write(&file, order);
    file.close().unwrap();
    fs::read(path).unwrap()
}

#[test]
fn memory_holds_the_numbers_of_both_formats() {
    let (folder, memory) = (tempfile::tempdir().unwrap(), Memory::new(&schema()));
    write(&memory, &IN_ORDER);
    let table = memory.take();
    assert_eq!((table.len(), memory.take().len()), (3_000, 0));
    assert_eq!(
        table.column("w_nS").unwrap().real().unwrap()[4],
        0.571_428_6
    );
    for format in FORMATS {
        let path = folder.path().join(format.file("table"));
        file(&path, format, None, &IN_ORDER);
        let (reader, mut row) = (RowReader::open(&path).unwrap(), 0);
        assert!(table.columns().map(|column| column.0).eq(reader.names()));
        let mut compare = |cells: &[f64]| {
            let kept = table.columns().map(|(_, column)| match column {
                Column::Whole(ids) => ids[row].into(),
                other => other.real().unwrap()[row],
            });
            assert_eq!(format!("{cells:?}"), format!("{:?}", Vec::from_iter(kept)));
            row += 1;
            Ok(true)
        };
        reader.rows(&[0, 1, 2, 3, 4, 5], &mut compare).unwrap();
        assert_eq!(row, table.len());
    }
}

#[test]
fn files_have_the_same_bytes_in_any_order_of_trials_and_from_a_journal() {
    for format in FORMATS {
        let folder = tempfile::tempdir().unwrap();
        let [path, journal] = [&format.file("table"), "rows"].map(|name| folder.path().join(name));
        let plain = file(&path, format, None, &IN_ORDER);
        assert!(file(&path, format, None, &SHUFFLED) == plain);
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        assert!(file(&path, format, open(&journal, &[]).ok(), &SHUFFLED) == plain);

        let halves = [(0, 500), (1, 500), (2, 500)];
        let resumed = open(&journal, &halves).ok();
        assert!(file(&path, format, resumed, &SHUFFLED[3..]) == plain);

        let (table, copy) = (File::open(&path).unwrap(), File::create(&journal).unwrap());
        Journal::copy_table(table, format, copy).unwrap();
        let too_many = open(&journal, &[(1, 1_001)]);
        assert!(matches!(too_many, Err(JournalError::MissingRows(1))));
        let copied = open(&journal, &halves).ok();
        assert!(file(&path, format, copied, &SHUFFLED[3..]) == plain);
    }
}

#[test]
fn parquet_states_its_units_and_fills_each_group_of_rows() {
    use parquet::file::reader::{FileReader, SerializedFileReader};
    let folder = tempfile::tempdir().unwrap();
    let (path, schema) = (folder.path().join("rate.parquet"), results::rate());
    let file = TableFile::create(&path, &schema, Format::Parquet).unwrap();
    let mut batch = Batch::new(&schema, 0, 1.0);
    (0..100_000).for_each(|step| _ = batch.row(step).number(1.0));
    (0..3).for_each(|_| file.write(&batch).unwrap());
    file.close().unwrap();

    let reader = SerializedFileReader::new(File::open(path).unwrap()).unwrap();
    let groups = reader.metadata().row_groups().iter();
    assert!(groups.map(|group| group.num_rows()).eq([262_144, 37_856]));
    let metadata = reader.metadata().file_metadata().key_value_metadata();
    assert_eq!(
        metadata.unwrap()[1].value.as_deref(),
        Some(r#"{"units": {"time_ms": "ms", "rate_Hz": "Hz"}}"#)
    );
}

#[test]
fn both_formats_load_alike_and_name_the_row_of_a_fault() {
    let folder = tempfile::tempdir().unwrap();
    let schema = Schema::new(&[("delay_s", Kind::Double), ("w", Kind::Double)]);
    let mut batch = Batch::new(&schema, 0, 0.1);
    batch.row(1).number(0.0003).number(1.5);
    batch.row(2).number(1e-7).optional(None);
    for (format, places) in [
        (Format::Csv, [":2:", ":3:"]),
        (Format::Parquet, ["row 1", "row 2"]),
    ] {
        let path = folder.path().join(format.file("table"));
        let file = TableFile::create(&path, &schema, format).unwrap();
        file.write(&batch).and_then(|()| file.close()).unwrap();
        let table = InputTable::load(&path, &["time", "delay"]).unwrap();
        assert_eq!(table.quantities("time", Dim::TIME).unwrap(), [0.1, 0.2]);
        assert_eq!(table.quantities("delay", Dim::TIME).unwrap(), [0.3, 1e-4]);
        let faults = table.ids("w").unwrap_err().to_string();
        for words in [places, ["not `1.5`", "no value for `w`"]].concat() {
            assert!(faults.contains(words), "{faults}");
        }
    }
}
