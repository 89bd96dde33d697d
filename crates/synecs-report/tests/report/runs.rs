//! Reports of single runs.

use std::fs::{self, File};
use std::path::Path;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{DoubleType, FloatType, Int32Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use serde_json::json;
use synecs_report::write_report;

use crate::folders::*;

fn error(folder: &Path) -> String {
    let message = write_report(folder).unwrap_err().to_string();
    assert!(!folder.join("report.html").exists() && !folder.join("figures").exists());
    message
}

#[test]
fn a_run_gets_every_default_figure() {
    let path = full_run("run", 1.0);
    let written = write_report(&path).unwrap();
    let names: Vec<_> = written
        .figures
        .iter()
        .map(|file| file.file_stem().unwrap().to_str().unwrap())
        .collect();
    assert_eq!(
        names.join(" "),
        "network schedule input spikes spikes-first spikes-last population-rates source-rates rate v v-last \
         weights weights-distribution mean ie-final-weights"
    );
    assert_eq!(
        path.join("figures").read_dir().unwrap().count(),
        names.len()
    );
    let html = fs::read_to_string(&written.report).unwrap();
    assert!(
        html.contains("fell silent")
            && html.contains("<dt>Seed</dt><dd>7</dd>")
            && html.contains("// &lt;/pre&gt;")
    );
    assert_eq!(html, report(&path), "redrawing gives the same bytes");

    let raster = svg(&path, "input");
    let ticks = raster
        .split(" d=\"")
        .nth(1)
        .unwrap()
        .split('"')
        .next()
        .unwrap();
    assert_eq!(
        ticks.matches('M').count(),
        1_000,
        "each spike of trial 0 has a tick"
    );
    assert!(words(&raster).contains("Trial 0, the first of 3.") && !raster.contains("Thinned"));
    assert!(words(&svg(&path, "spikes")).contains("Thinned: 100\u{A0}000 spikes"));
    let trace = words(&svg(&path, "v"));
    assert!(
        trace.contains("−20 0 20 ") && trace.contains("Thinned"),
        "the lone peak sets the axis: {trace}"
    );
    assert!(words(&svg(&path, "weights-distribution")).contains("At 0 ms At 30 s"));
    assert_eq!(
        svg(&path, "network").matches("stroke-dasharray").count(),
        3 + 1,
        "plastic projections, and the legend"
    );
}

#[test]
fn the_contracts_keys_are_enough() {
    let path = folder("minimal");
    summary(
        &path,
        json!({ "complete": false, "projections": { "ff": { "synapses": 0, "mean_weight": null, "unit": "nS" } } }),
    );
    table(&path, "silent.csv", "trial,time_ms,id", []);
    table(
        &path,
        "one.csv",
        "trial,time_ms,pre,post,w_nS",
        ["0,30000,0,0,1".into()],
    );
    table(
        &path,
        "broken.csv",
        "trial,time_ms,id,v_mV",
        ["0,0,0,NaN".into(), "0,1,0,inf".into()],
    );
    table(&path, "other.csv", "a,b", []);
    assert!(report(&path).contains("The run is incomplete"));
    assert!(words(&svg(&path, "silent")).contains("No spikes were recorded."));
    assert!(words(&svg(&path, "one-distribution")).contains("Weight (nS)"));
    assert!(words(&svg(&path, "broken")).contains("No data to draw"));
}

#[test]
fn networks_of_every_size_name_all_their_parts() {
    for size in [1, 2, 5, 12] {
        let path = folder(&format!("network-{size}"));
        let (mut populations, mut projections) = (json!({}), json!({}));
        for from in 0..size {
            populations[format!("layer_{from}")] =
                json!({ "size": 400, "model": "Lif", "source": from == 0 });
            for (kind, step) in [("next", 1), ("skip", [0, 2, 5][from % 3])] {
                let to = format!("layer_{}", (from + step) % size);
                projections[format!("{kind}_{from}")] =
                    json!({ "from": format!("layer_{from}"), "to": to, "inhibitory": step == 2 });
            }
        }
        let systems = json!({ "stdp": { "rule": "Stdp", "on": ["next_0", "skip_3"] } });
        summary(
            &path,
            json!({ "populations": populations, "projections": projections, "systems": systems }),
        );
        report(&path);
        let text = words(&svg(&path, "network"));
        for name in populations
            .as_object()
            .unwrap()
            .keys()
            .chain(projections.as_object().unwrap().keys())
        {
            assert!(text.split(' ').any(|word| word == name), "{name} of {size}");
        }
    }
}

fn with_recorder(name: &str, file: &str) -> std::path::PathBuf {
    let path = folder(name);
    summary(
        &path,
        json!({ "dt_ms": 0.1, "recorders": { "r": { "of": "cell", "ids": [0, 1000], "file": file } } }),
    );
    path
}

#[test]
fn parquet_and_resaved_csv_give_the_same_report() {
    let potentials: Vec<f32> = (0..20_000).map(|step| noise(step) as f32).collect();
    let rows = |separator: &str| {
        potentials
            .iter()
            .enumerate()
            .map(|(step, &v)| format!("0,{step},0,{}\r", f64::from(v)).replace(',', separator))
            .collect::<Vec<_>>()
    };
    let plain = with_recorder("csv", "r.csv");
    table(&plain, "r.csv", "trial,time_ms,id,v_mV", rows(","));
    let resaved = with_recorder("resaved", "r.csv");
    table(
        &resaved,
        "r.csv",
        "\u{FEFF}Trial;time_ms;ID;v_mV\r\n;;;\r",
        rows(";"),
    );
    assert!(report(&plain) == report(&resaved));

    let path = with_recorder("parquet", "r.parquet");
    let schema = "message r { required int32 trial; required double time_ms; required int32 id; optional float v_mV; }";
    let schema = Arc::new(parquet::schema::parser::parse_message_type(schema).unwrap());
    let properties = Arc::new(
        WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .build(),
    );
    let mut writer = SerializedFileWriter::new(
        File::create(path.join("r.parquet")).unwrap(),
        schema,
        properties,
    )
    .unwrap();
    for (part, potentials) in potentials.chunks(10_000).enumerate() {
        let times: Vec<f64> = (0..10_000)
            .map(|step| (part * 10_000 + step) as f64)
            .collect();
        let mut group = writer.next_row_group().unwrap();
        for index in 0..4 {
            let mut column = group.next_column().unwrap().unwrap();
            match index {
                1 => column.typed::<DoubleType>().write_batch(&times, None, None),
                3 => column
                    .typed::<FloatType>()
                    .write_batch(potentials, Some(&[1; 10_000]), None),
                _ => column
                    .typed::<Int32Type>()
                    .write_batch(&[0; 10_000], None, None),
            }
            .unwrap();
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    writer.close().unwrap();
    assert!(report(&plain) == report(&path));

    let intact = fs::read(path.join("r.parquet")).unwrap();
    let mut refused = 0;
    for place in (0..100).chain(intact.len() - 900..intact.len()) {
        let mut bytes = intact.clone();
        bytes[place] ^= 1 << (place % 8);
        fs::write(path.join("r.parquet"), bytes).unwrap();
        if let Err(error) = write_report(&path) {
            assert!(error.to_string().contains("r.parquet, "), "{error}");
            refused += 1;
        }
    }
    assert!(refused > 100, "{refused}");

    let cut = with_recorder("parquet-cut", "r.parquet");
    fs::write(cut.join("r.parquet"), &intact[..5_000]).unwrap();
    assert!(error(&cut).contains("r.parquet, footer: "));
}

#[test]
fn a_damaged_table_is_named_with_its_line_and_cause() {
    let path = with_recorder("damaged-table", "r.csv");
    assert!(error(&path).starts_with(&format!("cannot read {}", path.join("r.csv").display())));
    for (rows, expected) in [
        (
            "0,1,0\n0,x,0",
            "line 3: `x` in the column `time_ms` is not a number",
        ),
        ("0,1,0\r\n\r\n0,2", "line 4: expected 3 fields, but found 2"),
        ("0,2,0\n0,1,0", "line 3: `time_ms` goes back"),
        ("0,NaN,0", "line 2: NaN is not a possible `time_ms`"),
        ("0,1,-1", "line 2: `id` must be a whole number"),
        (
            "0,1,1000",
            "line 2: the id 1000 is outside the recorded range 0..1000",
        ),
    ] {
        table(&path, "r.csv", "trial,time_ms,id", [rows.into()]);
        assert!(
            error(&path).contains(&format!("r.csv, {expected}")),
            "{}",
            error(&path)
        );
    }
    table(&path, "r.csv", "t,i", []);
    assert!(error(&path).contains("r.csv, line 1: expected a recorder's columns"));
}

#[test]
fn a_damaged_summary_is_named_with_its_line_and_cause() {
    let path = folder("damaged-summary");
    assert!(error(&path).contains("summary.json"));
    summary(&path, json!({ "seed": "one" }));
    assert!(error(&path).contains("summary.json, line 4: invalid type: string \"one\""));
    summary(&path, json!({ "version": 2 }));
    assert!(error(&path).contains("version 2 needs a newer synecs"));
    summary(
        &path,
        json!({ "recorders": { "r": { "file": "../r.csv" } } }),
    );
    assert!(error(&path).contains("`../r.csv` is not a path inside the result folder"));
    summary(&path, json!({}));
    fs::remove_file(path.join("scene.ron")).unwrap();
    assert!(error(&path).contains("scene.ron"));
}

#[test]
fn a_map_of_spikes_shows_the_silence_after_them() {
    let path = with_recorder("falls-silent", "r.csv");
    table(
        &path,
        "r.csv",
        "trial,time_ms,id",
        (0..50_000).map(|spike| format!("0,{},{}", f64::from(spike) / 5.0, spike % 1_000)),
    );
    report(&path);
    let text = words(&svg(&path, "r"));
    assert!(
        text.contains("20 25 30") && text.contains("Rate (Hz)"),
        "{text}"
    );
}

#[test]
fn many_full_rasters_share_the_page() {
    let path = folder("many-recorders");
    let recorders: serde_json::Map<_, _> = (0..40)
        .map(|index| {
            (
                format!("r{index}"),
                json!({ "ids": [0, 1000], "file": "r.csv" }),
            )
        })
        .collect();
    summary(&path, json!({ "dt_ms": 0.1, "recorders": recorders }));
    table(
        &path,
        "r.csv",
        "trial,time_ms,id",
        (0..19_000).map(|spike| format!("0,{spike},{}", (noise(spike) * 1e3) as u32)),
    );
    assert!(report(&path).len() < 5_000_000);
}

#[test]
#[ignore = "writes 150 MB"]
fn ten_million_spikes_stay_under_five_megabytes() {
    let path = with_recorder("ten-million", "r.csv");
    let spikes = (0..10_000_000).map(|spike| {
        format!(
            "0,{},{}",
            f64::from(spike) / 10.0,
            (noise(spike) * 1e3) as u32
        )
    });
    table(&path, "r.csv", "trial,time_ms,id", spikes);
    summary(
        &path,
        json!({ "dt_ms": 0.1, "simulated_ms": 1e6, "recorders": { "r": { "ids": [0, 1000] } } }),
    );
    assert!(report(&path).len() < 5_000_000);
    assert!(words(&svg(&path, "r")).contains("Thinned: 10\u{A0}000\u{A0}000 spikes"));
}
