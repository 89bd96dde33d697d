//! Structs and enums that derive `Declare`.

use synecs_scene::{Declare, Dim, Distribution, Doc, Expr, Field, Value};

use crate::{assert_faults, bad, good, node, reader};

#[derive(Debug, Declare, PartialEq)]
enum Method {
    Accurate,
    Euler,
    Published,
}

#[derive(Debug, Declare, PartialEq)]
enum Order {
    /// At random.
    Shuffled,
    /// By id.
    #[declare(example = "Fixed(0.5)")]
    Fixed {
        /// How much it varies.
        #[field(non_negative, default = 0)]
        jitter: f32,
    },
}

#[derive(Debug, Declare, PartialEq)]
#[declare(given(weight: Dim))]
struct Bounds {
    /// The lower bound.
    #[field(name = "w_min", weight = weight, or = f64::NEG_INFINITY)]
    low: f64,
    /// The upper bound.
    #[field(name = "w_max", weight = weight, or = f64::INFINITY)]
    #[field(require(high >= low, "`w_max` is below {low}"))]
    high: f64,
}

#[derive(Debug, Declare)]
#[declare(given(size: u32))]
struct Cell {
    /// The time constant
    /// of the membrane.
    ///
    /// This paragraph is no help.
    #[field(time, positive, tunable)]
    tau: f64,
    /// Where it starts; `v_rest` by default.
    #[field(voltage, each = size, or = Distribution::Constant(v_rest))]
    v_init: Distribution,
    /// Where it rests.
    #[field(voltage, default = "-60 mV")]
    v_rest: f64,
    /// How long it is held.
    #[field(steps, at_most = 100)]
    hold: Option<u32>,
    #[field(flatten(Dim::CONDUCTANCE))]
    bounds: Bounds,
    /// Its input.
    #[field(rate, uses(t = time, id = number), default = -0.0)]
    input: Expr,
    /// How it is integrated.
    #[field(default = Accurate)]
    method: Method,
    /// Who is first.
    #[field(default_ron = "Fixed(jitter: 2)")]
    order: Order,
    /// When it is looked at.
    #[field(steps, default_ron = "[]")]
    looks: Vec<u64>,
    #[field(derived = fields.whole().reader().dt() / tau)]
    leak: f64,
}

const CELL: Doc = Doc::new("Cell", "").fields(Cell::FIELDS);

fn cell(value: Value<'_>) -> Option<Cell> {
    Cell::from_fields(&value.fields(&CELL)?, 2)
}

#[test]
fn a_struct_gives_the_reference() {
    let starts = "Where it starts; `v_rest` by default.";
    let methods = "`Accurate`, `Euler` or `Published`";
    assert_eq!(
        Cell::FIELDS,
        [
            Field::required("tau", "time", "The time constant of the membrane."),
            Field::optional("v_init", "voltage, or a distribution", starts),
            Field::with_default("v_rest", "voltage", "\"-60 mV\"", "Where it rests."),
            Field::optional("hold", "time", "How long it is held."),
            Field::optional("w_min", "the weight's", "The lower bound."),
            Field::optional("w_max", "the weight's", "The upper bound."),
            Field::with_default("input", "rate; may use `t` and `id`", "-0.0", "Its input."),
            Field::with_default("method", methods, "Accurate", "How it is integrated."),
            Field::with_default(
                "order",
                "`Shuffled` or `Fixed`",
                "Fixed(jitter: 2)",
                "Who is first."
            ),
            Field::with_default("looks", "time, or a list", "[]", "When it is looked at."),
        ]
    );
    const JITTER: Field = Field::with_default("jitter", "number", "0", "How much it varies.");
    let fixed = Doc::new("Fixed", "By id.")
        .fields(&[JITTER])
        .example("Fixed(0.5)");
    assert_eq!(Order::DOCS, [Doc::new("Shuffled", "At random."), fixed]);
}

#[test]
fn fields_that_are_left_out_take_their_defaults() {
    let cell = good(r#"Cell(tau: "20 ms", v_rest: "-70 mV")"#, cell);
    assert_eq!((cell.tau, cell.v_rest, cell.leak), (20.0, -70.0, 0.005));
    assert_eq!(cell.v_init, Distribution::Constant(-70.0));
    assert_eq!((cell.hold, cell.looks), (None, vec![]));
    assert_eq!(
        (cell.bounds.low, cell.bounds.high),
        (f64::NEG_INFINITY, f64::INFINITY)
    );
    assert_eq!(
        (cell.method, cell.order),
        (Method::Accurate, Order::Fixed { jitter: 2.0 })
    );
}

#[test]
fn written_fields_are_read_in_their_units() {
    let ron = r#"Cell(tau: "1 / rate", v_init: Each(["1 mV", "2 mV"]), hold: "1 ms", w_max: "w_max",
        input: "id / t", method: Published, order: Shuffled, looks: ["1 ms", "2 ms"])"#;
    let cell = good(ron, cell);
    assert_eq!(
        (cell.tau, cell.hold, cell.bounds.high),
        (100.0, Some(10), 5.0)
    );
    assert_eq!(cell.v_init, Distribution::Each(vec![1.0, 2.0]));
    assert_eq!(
        (cell.input.eval(&[2.0, 3.0]), cell.looks),
        (1.5, vec![10, 20])
    );
    assert_eq!(
        (cell.method, cell.order),
        (Method::Published, Order::Shuffled)
    );
}

#[test]
fn only_tunable_fields_let_their_params_be_set() {
    let (reader, node) = (reader(), node(r#"Cell(tau: "1 / rate", w_max: "w0")"#));
    cell(reader.value(&node, "x")).unwrap();
    let uses = reader.take_uses();
    let uses: Vec<_> = uses
        .iter()
        .map(|used| (&*used.param, used.tunable))
        .collect();
    assert_eq!(uses, [("rate", true), ("w0", false)]);
}

#[test]
fn all_faults_are_reported_at_once() {
    let ron = r#"Cell(tau: "0 ms", v_init: Each(["1 mV"]), hold: "1 s", w_min: "2 nS", w_max: "1 nS",
        method: Eular, order: Fixed(-1), looks: [1, 2])"#;
    assert_faults(
        &bad(ron, cell),
        &[
            ("\"0 ms\"", "`tau` must be positive"),
            ("Each([\"1 mV\"])", "1 values, but 2 are needed"),
            ("\"1 s\"", "`hold` can be at most 100 steps"),
            ("\"1 nS\"", "`w_max` is below 2"),
            ("Eular", "did you mean `Euler`?"),
            ("-1", "`jitter` must not be negative"),
            ("1", "must be a time"),
            ("2", "must be a time"),
        ],
    );
}

#[test]
fn a_field_in_error_causes_no_more_errors() {
    assert_faults(
        &bad(r#"Cell(v_rest: 3, w_min: "2 mV", w_max: "1 nS")"#, cell),
        &[
            ("Cell", "missing the field `tau`"),
            ("3", "must be a voltage"),
            ("\"2 mV\"", "must be a conductance"),
        ],
    );
}
