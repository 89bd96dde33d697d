//! Input tables, as people save them.

use proptest::prelude::*;
use synecs_scene::{Diagnostics, Dim};
use synecs_tables::InputTable;

use crate::support::{assert_faults, encodings, jumble, seeded};

fn spikes(text: &str) -> Result<(Vec<f64>, Vec<u32>), Diagnostics> {
    let table = InputTable::parse("spikes.csv", text, &["time", "id"])?;
    Ok((table.quantities("time", Dim::TIME)?, table.ids("id")?))
}

#[test]
fn tables_read_alike_however_they_were_saved() {
    for text in [
        "time_ms,id\n0.3,3\n1234.5,0",
        "trial,time_ms,id\r\n0,0.3,3\r\n\r\n,,\r\n0,1234.5,0\r\n",
        "ID;TIME_MS;\r3.0;0,3;\r0;1.234,5;\r",
        "sep=;\nTime (s);Id\n0,0003;3\n1,2345;0\n",
        "time and id of the spikes\n2024 run\n\ntime_ms\tid\n0.3\t3\n1234.5\t0\n",
        " \"time [ms]\" , id , note\n \"0,3\" , 3 , \"a, \"\"b\"\"\nc\"\n\"1 234,5\",0\n",
        "# time_ms id\n3.000000000000000e-01 3.0e+00\n1.2345e+03   0.0e+00\n",
        "# time_ms,id\n0.3 3\n1234.5 0\n",
        "kind,time_ms,id\nexc,0.3,3\nkind,time_ms,id\ninh,1234.5,0\n",
        "time (ms) id\n0.3 3\n1234.5 0\n",
        ",time_ms,id\n0,0.3,3\n1,1234.5,0\n",
        "\"\",\"time..ms.\",\"id\"\n\"1\",0.3,3\n\"2\",1234.5,0\n",
        "\"time_ms\" \"id\"\n\"7\" 0.3 3\n\"9\" 1234.5 0\n",
        "time_ms\tid\n1\t0.3\t3\n2\t1234.5\t0\n",
        "# NEST version: 3.8\n# RecordingBackendASCII version: 2\nsender\ttime_ms\n3\t0.300\n# NEST version: 3.8\nsender\ttime_ms\n0\t1234.500\n",
    ] {
        assert_eq!(
            spikes(text).unwrap(),
            (vec![0.3, 1234.5], vec![3, 0]),
            "{text}"
        );
    }
    assert_eq!(spikes("time_ms,id").unwrap(), (vec![], vec![]));
}

#[test]
fn three_digits_after_a_mark_need_evidence() {
    for (text, time) in [
        ("time_ms,id\n1.234,1", 1.234),
        ("time_ms;id\n1,234;1\n0,5;1", 1.234),
        ("time_ms;id;x\n1,234;1;0,5", 1.234),
        ("time_ms;id\n1.234;1\n1.234,5;1", 1234.0),
    ] {
        assert_eq!(spikes(text).unwrap().0[0], time, "{text}");
    }
}

#[test]
fn what_is_wrong_or_ambiguous_is_refused() {
    for (text, underlined, words) in [
        ("time_ms;id\n1,234;1", "1,234", "write 1.2340 or 1234"),
        ("time_ms;id\n1.234;1\n0,5;1", "1.234", "ambiguous"),
        (
            "time_ms,id\n1,5,3",
            "1,5,3",
            "3 values, but the header names 2",
        ),
        (
            "time_ms,id\n\"1,5\",\"3\",\"4\"",
            "\"1,5\",\"3\",\"4\"",
            "3 values",
        ),
        ("time,id\n1,1", "time", "has no unit"),
        ("time_mV,id\n1,1", "time_mV", "holds a voltage"),
        ("time_step,id\n1,1", "time_step", "unknown unit `step`"),
        ("time_ms,time_s,id\n1,1,1", "time_s", "could both be"),
        ("time_ms,cell\n1,1", "time_ms,cell", "no column `id`"),
        ("1.5,1\n2.5,1", "1.5,1", "no column `time`, `id`"),
        ("time_ms,id\n1,1.5", "1.5", "whole number"),
        ("time_ms,id\n1,-1", "-1", "whole number"),
        ("time_ms,id\n1,4294967296", "4294967296", "whole number"),
        ("time_ms,id\nNaN,1", "NaN", "finite"),
        ("time_ms,id\n#N/A,1", "#N/A", "finite"),
        ("time_ms,id\n1,", "1,", "no value for `id`"),
        ("time_ms,id\n\"1,1", "\"1,1", "never closed"),
        ("\n", "", "is empty"),
    ] {
        assert_faults(&spikes(text).unwrap_err(), &[(underlined, words)]);
    }
}

#[test]
fn synapse_files_read_alike_in_every_encoding() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for bytes in encodings("Synapses\r\npre,post,w_µS\r\n\r\n0,1,0.00028\r\n") {
        std::fs::write(&file, bytes).unwrap();
        let table = InputTable::load(file.path(), &["pre", "post"]).unwrap();
        assert_eq!(
            (table.len(), table.has("w"), table.has("delay")),
            (1, true, false)
        );
        assert_eq!(table.quantities("w", Dim::CONDUCTANCE).unwrap(), [0.28]);
        assert!(table.quantities("w", Dim::TIME).is_err());
        let error = table.error(0, "no such neuron");
        assert_eq!(
            error.span().map(|span| (span.line(), span.text())),
            Some((4, "0,1,0.00028"))
        );
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_rows_are_read_or_refused(header in prop::sample::select(&["time_ms,id\n", "# time_s id\n", "id;time_µs\n", ""][..]), rows in jumble(&["1", "234", ",", ".", ";", " ", "\t", "\n", "\"", "#", "−", "e", "'", "\u{a0}"])) {
        match spikes(&format!("{header}{rows}")) {
            Ok((times, ids)) => prop_assert_eq!(times.len(), ids.len()),
            Err(faults) => prop_assert!(faults.to_string().contains("spikes.csv")),
        }
    }
}
